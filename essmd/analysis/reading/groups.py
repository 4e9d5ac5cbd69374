"""Points that a user chooses by name: atoms, massless sites, or molecules' centres of mass.

water.O             atoms of one name; `TFSI.O*` has a wildcard
TFSI:O              atoms of one element
water.M             a massless site
water.com, water    centres of mass, unless the bare name is that of the species' atoms
Na[1-4]             only those molecules, counted from 1
"Na Cl"             any of these together
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ..options import Options
from .molecule_sites import MoleculeSites
from .recording import Recording
from .topology import MOST_TYPES, Indices, RecordedSpecies

Pair = tuple[str, str]

CENTRE = -1  # in place of a column
_RANGE = re.compile(r"\[(\d{1,10})(?:-(\d{1,10}))?\]")
_MOST_SPECIES = 5  # whose pairs are measured unasked, where there are many types


class GroupPart(NamedTuple):
    """One column, or the centre, of some molecules of one species."""

    sites: MoleculeSites
    column: int
    molecules: Indices


class AtomGroup:
    """The points that a name picks in one run's frames."""

    def __init__(self, recording: Recording, name: str) -> None:
        self.name, self._recording = name, recording
        every = list(recording.sites.values())
        picked: dict[tuple[MoleculeSites, int], Indices] = {}
        for word in name.split() or [name]:
            if not (parts := list(_parts(word, every))):
                raise InputError(
                    f"--atoms: {word!r} picks nothing. Name one of {_choices(recording)}."
                )
            for sites, column, molecules in parts:
                picked[sites, column] = np.union1d(
                    picked.get((sites, column), molecules), molecules
                )
        self.parts = [GroupPart(*key, molecules) for key, molecules in picked.items()]
        self.species = list({sites: sites.species for sites, _ in picked}.values())
        recording.require_in_frames(self.species)
        firsts = dict(zip(every, np.cumsum([0, *(s.species.count for s in every)]), strict=False))
        # For each point, its molecule's number in the whole system.
        self.molecules = np.concatenate([firsts[p.sites] + p.molecules for p in self.parts])

    def __len__(self) -> int:
        return len(self.molecules)

    def at(self, positions: Floats) -> Floats:
        """The (points, 3) places, from the positions of a frame."""
        placed: dict[MoleculeSites, Floats] = {}
        found = []
        for (sites, column, molecules), rows in zip(self.parts, self._rows, strict=True):
            if column == CENTRE:
                found.append(sites.species.masses @ positions[rows] / sites.species.masses.sum())
            elif column < rows.shape[1]:
                found.append(positions[rows[:, column]])
            else:
                if sites not in placed:
                    placed[sites] = sites.place(positions)
                found.append(placed[sites][molecules, column])
        return np.concatenate(found)

    @cached_property
    def charges(self) -> Floats:
        """Each point's charge, in e. A centre of mass has its whole molecule's."""
        return np.concatenate(
            [
                (sites.charges.sum(axis=1) if column == CENTRE else sites.charges[:, column])[some]
                for sites, column, some in self.parts
            ]
        )

    @property
    def is_fixed(self) -> bool:
        """Whether none of its points moves."""
        return not any(one in self._recording.free_species for one in self.species)

    @property
    def diameter(self) -> float:
        """The largest Lennard-Jones σ among its points; 0 unless each has one."""
        sigmas = [
            0.0 if column == CENTRE else float(sites.columns[column].get("sigma", 0))
            for sites, column, _ in self.parts
        ]
        return max(sigmas) if all(sigmas) else 0.0

    def shared_with(self, other: "AtomGroup") -> int:
        """How many points are in both groups."""
        return sum(
            len(np.intersect1d(mine.molecules, theirs.molecules))
            for mine in self.parts
            for theirs in other.parts
            if (mine.sites.species, mine.column) == (theirs.sites.species, theirs.column)
        )

    @cached_property
    def _rows(self) -> list[Indices]:
        rows = {one.name: self._recording.molecules(one) for one in self.species}
        whole = [(rows[part.sites.species.name], part.molecules) for part in self.parts]
        return [every if len(some) == len(every) else every[some] for every, some in whole]


def centre_of(species: RecordedSpecies) -> str:
    """The shortest name that picks a species' centres of mass."""
    is_taken = len(species.atoms) > 1 and any(a["name"] == species.name for a in species.atoms)
    return species.name + ".com" * is_taken


def shown_species(recording: Recording) -> list[RecordedSpecies]:
    """The species that the frames hold."""
    present = set(recording.first_frame.species)
    return [one for one in recording.species if one.name in present]


def site_names(recording: Recording, species: Iterable[RecordedSpecies]) -> list[str]:
    """The names of these species' atoms and massless sites."""
    columns = (column for one in species for column in recording.sites[one.name].columns)
    return list(dict.fromkeys(column["name"] for column in columns))


def chosen_names(recording: Recording, options: Options, otherwise: Iterable[str]) -> list[str]:
    """Those of `--atoms`; or with `--centres`, every species'; or else these."""
    centres = [centre_of(one) for one in shown_species(recording) if options.centres]
    return list(options.atoms or centres or otherwise)


def read_pairs(recording: Recording, texts: Sequence[str]) -> list[Pair]:
    """Split each `A-B` of `--pairs`. A name may itself hold a hyphen."""
    every = list(recording.sites.values())

    def is_known(name: str) -> bool:
        return all(any(_parts(word, every)) for word in name.split() or [name])

    pairs = []
    for text in texts:
        splits = [(text[:at], text[at + 1 :]) for at, sign in enumerate(text) if sign == "-"]
        if not (known := [pair for pair in splits if all(map(is_known, pair))]):
            raise InputError(
                f"--pairs: there is no pair {text!r}. Join two of {_choices(recording)} "
                "with a hyphen."
            )
        pairs.append(known[0])
    return pairs


def unordered_pairs(
    recording: Recording, options: Options, species: Sequence[RecordedSpecies]
) -> tuple[list[Pair], list[str]]:
    """Those of `--pairs`, each once; or every pair of the chosen names, or of these species' types.

    Of many types it takes each species' binding element, with ions and plentiful species first.
    Then a note says so.
    """
    if options.pairs:
        given = {frozenset(pair): pair for pair in read_pairs(recording, options.pairs)}
        return list(given.values()), []
    shown, types, notes = list(recording.atom_types), len(recording.run.topology.atom_types), []
    names = {atom["name"] for one in species for atom in one.atoms}
    if types > MOST_TYPES and not (options.atoms or options.centres):
        ranked = sorted(species, key=lambda one: (abs(one.charge) < 0.1, -one.count))
        kept = [one.binding_element for one in ranked[:_MOST_SPECIES]]
        names = set(kept)
        notes.append(
            f"of {types:,} types of atom, this shows {', '.join(kept)}. Choose others with "
            "--pairs: A.X is the atoms named X of the species A, and A:X its element X."
        )
    chosen = chosen_names(recording, options, (name for name in shown if name in names))
    return list(combinations_with_replacement(chosen, 2)), notes


def groups_of(recording: Recording, pairs: Iterable[Pair]) -> dict[str, AtomGroup]:
    """The group of each name in some pairs."""
    names = dict.fromkeys(name for pair in pairs for name in pair)
    return {name: AtomGroup(recording, name) for name in names}


def _choices(recording: Recording) -> str:
    types, own = recording.atom_types, recording.run.topology.atom_types
    sites = (name for name in site_names(recording, shown_species(recording)) if name not in own)
    text = ", ".join([*types, *sites])
    if types is not own:
        text += f", or of the atoms' own names, such as {next(iter(own))}"
    if centres := [centre_of(one) for one in shown_species(recording) if len(one.atoms) > 1]:
        text += f", or of the centres of {', '.join(centres)}"
    return text


def _parts(word: str, every: Sequence[MoleculeSites]) -> Iterator[GroupPart]:
    span = _RANGE.search(word)
    name = _RANGE.sub("", word, count=1)
    for sites in every:
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (1, sites.species.count)
        if 1 <= first <= last <= sites.species.count:
            for column in _columns(name, sites):
                yield GroupPart(sites, column, np.arange(first - 1, last))


def _columns(name: str, sites: MoleculeSites) -> list[int]:
    species, columns = sites.species.name, list(enumerate(sites.columns))
    if named := [n for n, column in columns if column["name"] == name]:
        return named
    if name in (species, f"{species}.com"):
        return [CENTRE if len(columns) > 1 else 0]
    return [
        n
        for n, column in columns
        if fnmatchcase(column["name"], name) or name == f"{species}:{column.get('element')}"
    ]
