"""From a tree of unchecked values to the finished tables, or to a report of every fault."""

from typing import Any

from ...formats.gromacs.preprocessor import is_topology
from ...limits import MAX_STAGES, MAX_STEPS
from .. import tables
from ..names import MOLECULE_NAME, NAME, NAME_RULE, paired_species
from ..text.tree import Node, stage_names, stage_nodes
from ..wording import either, show, suggestion
from . import forces as force_rules
from . import gromacs as gromacs_rules
from . import ions as ion_rules
from . import molecules as molecule_rules
from . import pairs as pair_rules
from . import system as system_rules
from .bonded import check_restraint
from .draft import Draft, Report, T
from .interfaces import check_interfaces, named_species
from .slips import warn_of_slips
from .stages import check_stage

# The fields of a Deck that hold named tables.
_NAMED = ("species", *(f"{name}s" for name in tables.NAMED_SECTIONS if name != "species"))


class DeckDraft:
    """A whole deck, read and checked. What is wrong with it is in `report`."""

    def __init__(self, root: Node, report: Report) -> None:
        self.report = report
        self.top = Draft(tables.Settings, root, (), report).read(others=tables.SECTIONS)
        self.top.require("units", 'Put units = "lj" or "real" at the top, above the first table.')
        report.units = self.top.get("units")
        self.system = self._read_section("system", tables.System)
        self.is_gromacs = is_topology(self.system.get("topology"))
        self.species = self._read_named("species", tables.SpeciesTable, example="Na")
        self.salts = self._read_named("salt", tables.Salt, example="NaCl")
        self.sites = self._read_named("site", tables.Site, example="A")
        self.bonds = self._read_named("bond", tables.Bond, example="spring")
        self.angles = self._read_named("angle", tables.Angle, example="bend")
        self.dihedrals = self._read_named("dihedral", tables.Dihedral, example="twist")
        self.impropers = self._read_named("improper", tables.Improper, example="flat")
        self.listed_pairs = self._read_named("listed_pair", tables.ListedPair, example="ends")
        self.restraints = self._read_named("restraint", tables.Restraint, example="hold")
        self.liquids = self._read_named("liquid", tables.LiquidTable, example="brine")
        self.walls = self._read_named("wall", tables.Wall, example="floor")
        self.electrodes = self._read_named("electrode", tables.Electrode, example="top")
        self.pairs = self._read_named("pair", tables.Pair, example="Na-Cl")
        self.lennard_jones = self._read_section("lennard_jones", tables.LennardJones)
        self.electrostatics = self._read_section("electrostatics", tables.Electrostatics)
        self.stages = self._read_stages()
        self.output = self._read_section("output", tables.OutputTable)
        if "electrostatics" not in self.top:
            self.electrostatics.values["method"] = "none"
        self._check_system()
        self._check_forces()
        self._check_stages()
        self._check_output()
        for restraint in self.restraints.values():
            check_restraint(restraint, [stage.values["name"] for stage in self.stages])
        check_interfaces(self)
        warn_of_slips(self)

    def build(self) -> dict[str, Any]:
        """The fields of a Deck. Raises InputError if there is any problem."""
        if self.report.problems:
            raise self.report.origin.error(self.report.problems.items())
        return {
            **dict(self.top.build()),
            "system": self.system.build(),
            **{
                key: tables.ByName({name: one.build() for name, one in getattr(self, key).items()})
                for key in _NAMED
            },
            "lennard_jones": self.lennard_jones.build() if "lennard_jones" in self.top else None,
            "electrostatics": self.electrostatics.build(),
            "stages": tuple(stage.build() for stage in self.stages),
            "output": self.output.build(),
            # Last, since building a table can add notes.
            "notes": tuple(self.report.notes),
            "warnings": tuple(self.report.warnings),
            "_origin": self.report.origin,
        }

    def _check_system(self) -> None:
        if self.is_gromacs:
            system_rules.check_system(self.top, self.system)
            gromacs_rules.check_gromacs_deck(self)
            return
        gromacs_rules.refuse_gromacs_keys(self)
        dissolved = ion_rules.add_salts(self.top, self.salts.values(), self.species)
        ion_rules.check_ions(self.species)
        species = self.species.values()
        system_rules.check_system(self.top, self.system)
        for one in species:
            system_rules.check_placing(self.system, one)
        if not self.electrodes:  # an empty capacitor has its charges to find
            system_rules.check_mobility(self.top, species)
        parts = {name: getattr(self, f"{name}s") for name in molecule_rules.SECTION_OF.values()}
        molecule_rules.check_molecules(self.species, self.system, parts)
        for named in (self.species, *(parts[name] for name in parts if name != "listed_pair")):
            system_rules.check_types(self.system, named)
        system_rules.check_types(self.system, self.species, "molecule")
        paired = paired_species(self.pairs)
        filling, conducting = named_species(self.liquids), named_species(self.electrodes)
        for name, one in self.species.items():
            system_rules.check_species(
                one,
                molecule_rules.sites_of(one, parts),
                self.top,
                self.system,
                self.electrostatics,
                is_dissolved=name in dissolved,
                is_paired=name in paired,
                is_counted=name in filling or not one.lacks("surface"),
                is_conducting=name in conducting,
            )
        for site in self.sites.values():
            system_rules.check_idle_parameters(site, self.top)
            system_rules.check_sigma(site)

    def _atoms(self) -> list[Draft[tables.Site]]:
        return [*self.species.values(), *self.sites.values()]

    def _check_forces(self) -> None:
        if isinstance(self.top.node.get("lennard_jones"), Node):
            force_rules.check_lennard_jones(
                self.lennard_jones, self.top, is_gromacs=self.is_gromacs
            )
        has_charges = any(map(system_rules.is_charged, self._atoms()))
        force_rules.check_electrostatics(self.electrostatics, self.top, has_charges=has_charges)
        pair_rules.add_model_pairs(self.top, self.species, self.pairs)
        for pair in self.pairs.values():
            pair_rules.check_pair(pair, self.top, self.lennard_jones)

    def _check_stages(self) -> None:
        # Without charges nothing is random, and a bath would only hide a time step's drift.
        charges = system_rules.may_have_charges(self.system, self._atoms())
        coulomb, short = self.electrostatics, self.lennard_jones
        baths = [stage.get("bath") for stage in self.stages if "bath" in stage]
        names_bath = set(baths) - {"none"} or any("bath_steps" in one for one in self.stages)
        if names_bath and "method" not in coulomb and coulomb.get("method") == "auto":
            coulomb.values["method"] = "rbe"  # the bath is there for random batches
        method = coulomb.get("method") if charges else "none"
        forces_are_random = method in ("rbe", "auto") or short.get("long_range") == "rbe"
        forces_are_random |= "core_cutoff" in short
        forces_are_random |= method != "none" and "core_cutoff" in coulomb
        for before, stage in zip([None, *self.stages], self.stages, strict=False):
            check_stage(stage, before, forces_are_random=forces_are_random)
        lengths = [stage.values.get("steps", 0) for stage in self.stages]
        if max(lengths, default=0) <= MAX_STEPS < sum(lengths):
            self.top.refuse(
                "stage", f"has {sum(lengths):.3g} steps in all, and the limit is {MAX_STEPS:.0e}."
            )

    def _check_output(self) -> None:
        for name in self.output.get("trajectory_species") or ():
            if self.species and name not in self.species and not self.is_gromacs:
                self.output.refuse(
                    "trajectory_species",
                    f"{show(name)} is no species of the deck. Use {either(self.species)}."
                    + suggestion(name, self.species),
                )

    def _node(self, name: str, header: str) -> Node:
        """A section's table; an empty one if it is absent, or is no table."""
        node = self.top.node.get(name, Node())
        if isinstance(node, Node):
            return node
        self.top.refuse(name, f"must be a table. Put its keys under the header {header}.")
        return Node()

    def _read_section(self, name: str, model: type[T]) -> Draft[T]:
        return Draft(model, self._node(name, f"[{name}]"), (name,), self.report).read()

    def _read_named(self, kind: str, model: type[T], example: str) -> dict[str, Draft[T]]:
        section = Draft(model, self._node(kind, f"[{kind}.NAME]"), (kind,), self.report)
        named: dict[str, Draft[T]] = {}
        pattern = MOLECULE_NAME if self.is_gromacs and kind == "species" else NAME
        for name, node in section.node.items():
            if not isinstance(node, Node):
                section.refuse(
                    name, f"is in no {kind}. Put it under a header like [{kind}.{example}]."
                )
                continue
            if kind == "pair":
                if problem := pair_rules.name_problem(name, node, named):
                    section.refuse(name, problem)
                    continue
            elif not pattern.fullmatch(name):
                section.refuse(name, f"is not a valid name. {NAME_RULE}")
            named[name] = Draft(model, node, (kind, name), self.report).read()
        return named

    def _read_stages(self) -> list[Draft[Any]]:
        nodes = stage_nodes(self.top.node)
        if nodes is None:
            self.top.refuse("stage", "must be a list. Start each stage with [[stage]] and a kind.")
            return []
        if len(nodes) > MAX_STAGES:
            self.top.refuse("stage", f"has {len(nodes):,} stages, and the limit is {MAX_STAGES:,}.")
            return []
        names = stage_names(nodes)
        stages = []
        for position, (node, name) in enumerate(zip(nodes, names, strict=True), start=1):
            is_repeat = names.index(name) + 1 < position
            stage = self._read_stage(node, str(position) if is_repeat else name)
            if is_repeat:
                stage.refuse("name", f"{show(name)} is taken by an earlier stage. Choose another.")
            stages.append(stage)
        return stages

    def _read_stage(self, node: Node, name: str) -> Draft[Any]:
        stage: Draft[Any]
        path = ("stage", name)
        if kind := tables.KIND.find(node.get("kind")):
            stage = Draft(tables.STAGE_KINDS[kind], node, path, self.report).read()
        else:
            stage = Draft(tables.BaseStage, node, path, self.report).read(others=tables.STAGE_KEYS)
            stage.require("kind", f"Add kind = {either(map(show, tables.STAGE_KINDS))}.")
        stage.values["name"] = name
        return stage
