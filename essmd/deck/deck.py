"""The Deck: everything that defines a run, typed, validated and immutable."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import attrgetter, getitem
from typing import Any

from ..arguments import wrong_argument
from ..errors import InputError
from .rules.draft import Report
from .rules.validation import DeckDraft
from .tables import (
    INTERVALS,
    SEED,
    Angle,
    BaseStage,
    Bond,
    Dihedral,
    Electrode,
    Electrostatics,
    Improper,
    LennardJones,
    LiquidTable,
    ListedPair,
    OutputTable,
    Pair,
    Precision,
    Restraint,
    Salt,
    Settings,
    Site,
    SpeciesTable,
    Stage,
    System,
    Table,
    UnitsName,
    Wall,
)
from .text import record
from .text.origin import Origin
from .text.overrides import apply_overrides
from .text.sources import read_source
from .text.syntax import parse_toml
from .text.tree import SET, UNSET, Node, to_tree
from .values.reader import Reading
from .wording import show


@dataclass(frozen=True)
class Deck:
    """A run's input. Attributes mirror the keys, and values are numbers in the deck's units.

    Make one with `load` or `from_dict`. Two decks are equal if their values are, wherever they
    came from.
    """

    format: int
    title: str
    units: UnitsName
    seed: int | None
    precision: Precision
    system: System
    species: Mapping[str, SpeciesTable]  # with the salts' ions
    sites: Mapping[str, Site]
    bonds: Mapping[str, Bond]
    angles: Mapping[str, Angle]
    dihedrals: Mapping[str, Dihedral]
    impropers: Mapping[str, Improper]
    listed_pairs: Mapping[str, ListedPair]
    restraints: Mapping[str, Restraint]
    liquids: Mapping[str, LiquidTable]
    walls: Mapping[str, Wall]
    electrodes: Mapping[str, Electrode]
    salts: Mapping[str, Salt]
    pairs: Mapping[str, Pair]  # by "A-B", with those of the ion models
    lennard_jones: LennardJones | None
    electrostatics: Electrostatics
    stages: tuple[Stage, ...]
    output: OutputTable
    # What has no effect or is rounded, and what is legal but probably a slip.
    notes: tuple[str, ...] = field(compare=False)
    warnings: tuple[str, ...] = field(compare=False)
    _origin: Origin = field(compare=False, repr=False)

    @classmethod
    def load(
        cls,
        source: str | os.PathLike[str],
        set: Mapping[str, object] | None = None,
        unset: Iterable[str] = (),
    ) -> "Deck":
        """Read a path, a shipped deck's name, or "-" for standard input.

        `set` maps dotted keys to their new values, and `unset` lists keys to remove.
        Raises one InputError that lists every problem.
        """
        if not isinstance(source, str | os.PathLike):
            raise wrong_argument("source", "a path or a shipped deck's name", source)
        if not isinstance(set, Mapping | None):
            raise wrong_argument("set", 'a mapping, such as {"seed": 2}', set)
        if not isinstance(unset, Iterable) or isinstance(unset, Mapping):
            raise wrong_argument("unset", "a list of keys", unset)
        text, origin = read_source(source)
        root = parse_toml(text, origin.source)
        report = Report(origin)
        apply_overrides(root, set or {}, [unset] if isinstance(unset, str) else unset, report)
        draft = DeckDraft(root, report)
        if report.problems and (set or unset):
            _blame_overrides(report, parse_toml(text, origin.source))
        return cls(**draft.build())

    @classmethod
    def from_dict(cls, mapping: Mapping[str, Any]) -> "Deck":
        """Make a deck from tables shaped like its TOML. Paths start from the current folder."""
        origin = Origin("deck", "deck")
        root = to_tree(mapping, origin.source)
        if not isinstance(root, Node):
            raise origin.error([("", f"must be a mapping of keys to values, not {show(root)}.")])
        return cls(**DeckDraft(root, Report(origin)).build())

    @property
    def source(self) -> str:
        """The deck's label in messages: its path as typed, its name, or "standard input"."""
        return self._origin.source

    @property
    def stem(self) -> str:
        """The base of the default output folder's name."""
        return self._origin.stem

    @property
    def counted_species(self) -> frozenset[str]:
        """Those that a salt or a liquid adds, which need neither a count nor atoms in the file."""
        ions = [ion for salt in self.salts.values() for ion in (salt.cation, salt.anion)]
        return frozenset(ions).union(*(liquid.species for liquid in self.liquids.values()))

    @property
    def named_tables(self) -> dict[str, Mapping[str, Table]]:
        """By section, as in "salt", the tables that have names."""
        return {
            "species": self.species,
            "site": self.sites,
            "bond": self.bonds,
            "angle": self.angles,
            "dihedral": self.dihedrals,
            "improper": self.impropers,
            "listed_pair": self.listed_pairs,
            "salt": self.salts,
            "pair": self.pairs,
            "restraint": self.restraints,
            "liquid": self.liquids,
            "wall": self.walls,
            "electrode": self.electrodes,
        }

    def species_table(self, name: str) -> SpeciesTable:
        """A species' keys. That of a GROMACS topology needs no table, and then has the defaults."""
        return self.species.get(name) or SpeciesTable()

    def value(self, key: str) -> Any:
        """Look up a dotted key of a table with no name, such as `electrostatics.batch`."""
        return attrgetter(key)(self)

    def error(self, key: str, problem: str) -> InputError:
        """An error to raise about a dotted key, such as `stage.nve.steps`, naming its line."""
        return self.errors([(key, problem)])

    def remark(self, key: str, text: str) -> str:
        """A note or a warning about a dotted key, naming its line."""
        return self._origin.describe(key, text)

    def errors(self, problems: Iterable[tuple[str, str]]) -> InputError:
        """One error to raise about several pairs of a key and its problem."""
        return self._origin.error(problems)

    def intervals(self, stage: BaseStage) -> OutputTable:
        """The [output] table as it holds during one stage."""
        own = {key: value for key, value in stage if key in INTERVALS and value is not None}
        return self.output.model_copy(update=own)

    def with_seed(self, seed: int) -> "Deck":
        """The same deck with another seed."""
        try:
            return replace(self, seed=int(SEED.read(to_tree(seed, self.source), Reading())))
        except ValueError as error:
            raise self.error("seed", str(error)) from None

    def to_dict(self) -> dict[str, Any]:
        """Plain data, with every default and override filled in, that `from_dict` accepts."""
        settings = {key: getattr(self, key) for key in Settings.model_fields}
        named = {
            section: {name: record.to_plain(one) for name, one in tables.items()}
            for section, tables in self.named_tables.items()
            if tables or section == "species"
        }
        deck: dict[str, Any] = settings | {
            "system": record.to_plain(self.system),
            **named,
            "lennard_jones": self.lennard_jones and record.to_plain(self.lennard_jones),
            "electrostatics": record.to_plain(self.electrostatics),
            "stage": [record.to_plain(stage) for stage in self.stages],
            "output": record.to_plain(self.output),
        }
        if self.system.has_gromacs_topology:  # which has its own rule
            del deck["lennard_jones"]["mixing"]
        return {key: value for key, value in deck.items() if value is not None}

    def to_toml(self) -> str:
        """`to_dict` as text. A value that would look like a slip without its unit keeps it."""
        deck = self.to_dict()
        by_name = deck | {"stage": {stage["name"]: stage for stage in deck["stage"]}}
        for (*path, key), written in self._origin.with_units.items():
            if key in (table := reduce(getitem, path, by_name)):
                table[key] = written
        return record.to_toml(deck)

    def _repr_markdown_(self) -> str:
        return f"```toml\n{self.to_toml()}```"


def _blame_overrides(report: Report, as_written: Node) -> None:
    """Mark the problems that an override causes at another key, which is sound as written."""
    unedited = DeckDraft(as_written, Report(replace(report.origin, places={}))).report
    for key in report.problems:
        if key not in unedited.problems and report.origin.place(key) not in (SET, UNSET):
            report.problems[key] += " (This follows from --set or --unset.)"
