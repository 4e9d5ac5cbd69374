"""From a tree of unchecked values to the finished tables, or to one error that lists every fault."""

from typing import Any

from ..limits import MAX_STAGES, MAX_STEPS
from . import system_rules, tables
from .draft import Draft, Report, T
from .origin import Origin
from .stage_rules import check_stage
from .tables import Settings, Species
from .tree import Node, stage_names, stage_nodes
from .values import NAME, NAME_RULE
from .wording import show


def validate(root: Node, origin: Origin) -> dict[str, Any]:
    """The fields of a Deck. Raises InputError."""
    report = Report(origin)
    deck = Draft(Settings, root, (), report).read(others=tables.SECTIONS)
    deck.require("units", 'Put units = "lj" or units = "real" at the top, above the first table.')
    report.units = deck.get("units")

    system = _section(deck, "system", tables.System)
    species = _species(deck)
    lennard_jones = _section(deck, "lennard_jones", tables.LennardJones)
    electrostatics = _section(deck, "electrostatics", tables.Electrostatics)
    stages = _stages(deck)
    output = _section(deck, "output", tables.Output)
    if "electrostatics" not in deck:
        electrostatics.values["method"] = "none"

    system_rules.check_system(deck, system)
    system_rules.check_size(deck, system, species.values())
    for one in species.values():
        system_rules.check_species(one, deck, system, electrostatics)
    if isinstance(root.get("lennard_jones"), Node):
        system_rules.check_lennard_jones(lennard_jones)
    system_rules.check_electrostatics(electrostatics, deck, species.values())
    # A bath would hide the drift of a system that has no charges, and so no random forces.
    may_be_charged = "file" in system or any(map(system_rules.is_charged, species.values()))
    forces_are_random = electrostatics.get("method") == "rbe" and may_be_charged
    for before, stage in zip([None, *stages], stages, strict=False):
        check_stage(stage, before, forces_are_random=forces_are_random)
    lengths = [stage.values.get("steps", 0) for stage in stages]
    if max(lengths, default=0) <= MAX_STEPS < sum(lengths):
        deck.refuse("stage", f"has {sum(lengths):.3g} steps in all; the limit is {MAX_STEPS:.0e}.")

    if report.problems:
        raise origin.error(report.problems.items())
    fields = {
        **dict(deck.build()),
        "system": system.build(),
        "species": tables.SpeciesByName({name: one.build() for name, one in species.items()}),
        "lennard_jones": lennard_jones.build() if "lennard_jones" in deck else None,
        "electrostatics": electrostatics.build(),
        "stages": tuple(stage.build() for stage in stages),
        "output": output.build(),
    }
    return fields | {"notes": tuple(report.notes), "warnings": tuple(report.warnings)}


def _node(deck: Draft[Settings], name: str, header: str) -> Node:
    """A section's table; an empty one if it is absent, or is no table."""
    node = deck.node.get(name, Node())
    if isinstance(node, Node):
        return node
    deck.refuse(name, f"must be a table, not {show(node)}. Put its keys under {header}.")
    return Node()


def _section(deck: Draft[Settings], name: str, model: type[T]) -> Draft[T]:
    return Draft(model, _node(deck, name, f"[{name}]"), (name,), deck.report).read()


def _species(deck: Draft[Settings]) -> dict[str, Draft[Species]]:
    section = Draft(Species, _node(deck, "species", "[species.NAME]"), ("species",), deck.report)
    species = {}
    for name, node in section.node.items():
        if not isinstance(node, Node):
            section.refuse(name, "is outside any species. Put it under a header like [species.Na].")
            continue
        if not NAME.fullmatch(name):
            section.refuse(name, f"is not a valid name. {NAME_RULE}")
        species[name] = Draft(Species, node, ("species", name), deck.report).read()
    return species


def _stages(deck: Draft[Settings]) -> list[Draft[Any]]:
    nodes = stage_nodes(deck.node)
    if nodes is None:
        deck.refuse(
            "stage", 'must be a list of tables. Start each with [[stage]] and kind = "...".'
        )
        return []
    if len(nodes) > MAX_STAGES:
        deck.refuse("stage", f"has {len(nodes):,} stages, and the limit is {MAX_STAGES:,}.")
        return []
    names = stage_names(nodes)
    stages = []
    for position, (node, name) in enumerate(zip(nodes, names, strict=True), start=1):
        is_repeat = names.index(name) + 1 < position
        stage = _stage(node, str(position) if is_repeat else name, deck.report)
        if is_repeat:
            stage.refuse("name", f"{show(name)} is taken by an earlier stage. Choose another.")
        stages.append(stage)
    return stages


def _stage(node: Node, name: str, report: Report) -> Draft[Any]:
    stage: Draft[Any]
    if kind := tables.KIND.find(node.get("kind")):
        stage = Draft(tables.STAGE_KINDS[kind], node, ("stage", name), report).read()
    else:
        of_any_kind = {
            key: None for model in tables.STAGE_KINDS.values() for key in model.model_fields
        }
        stage = Draft(tables.BaseStage, node, ("stage", name), report).read(others=of_any_kind)
        stage.require("kind", 'Add kind = "minimize", "nvt" or "nve".')
    stage.values["name"] = name
    return stage
