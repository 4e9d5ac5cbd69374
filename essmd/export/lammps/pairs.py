"""Which of LAMMPS's pair styles, with which coefficients, acts between each two types of atom."""

from collections.abc import Iterator
from itertools import combinations_with_replacement
from math import comb, log, pi

import numpy as np

from ...build.molecules.from_deck import shares_by_bonds
from ...deck import Deck
from ...formats.lammps.writer import number_types
from ...formats.structure import Structure
from ...model.cell import Cell
from ...model.pair_forms import Born, PairForm
from ...model.species import Species
from ...model.topology import Topology
from .styles import NO_MOLECULES, Exclusions, PairStyle, StyleTerm, style_commands
from .tails import screened_tail, tail_alone
from .text import Inexpressible, as_file_name, command

_TABLE_ROWS = 5000
_COULOMB_SPACINGS = 4.5  # the real-space cutoff, in mean distances between charges
_NEGLIGIBLE_DECAY = 18.0  # in screening lengths
_FEW_NEIGHBOURS = 2000
_MOST_NEIGHBOURS = 100_000


class LammpsPairs:
    """Translates the forces between atoms, for the data file that `structure` is written as.

    Tabulated potentials go to `tables`, the text of a file that must be named `table_name`.
    Raises Inexpressible.
    """

    def __init__(
        self, deck: Deck, topology: Topology, structure: Structure, table_name: str
    ) -> None:
        self._deck, self._topology, self._table_name = deck, topology, table_name
        self.tables = ""
        self._type_of_atom = number_types(structure)[1]
        self._first_atoms = np.unique(self._type_of_atom, return_index=True)[1]
        charges = np.bincount(self._type_of_atom, topology.charges)[1:]
        self._mean_charges = charges / np.bincount(self._type_of_atom)[1:]
        assert structure.cell is not None
        self.cell = Cell(structure.cell)
        self._has_coulomb = bool(topology.coulomb_constant and topology.charges.any())
        self._screening = deck.electrostatics.screening_length if self._has_coulomb else None
        self.has_ewald = self._has_coulomb and not self._screening
        table = topology.pair_table
        self._lj = table if table and table.epsilon.any() else None
        self.lj_cutoff = float(table.cutoff.max()) if table else 0.0
        self.has_dispersion = bool(
            self._lj and deck.lennard_jones and deck.lennard_jones.long_range != "none"
        )
        if table and table.switch:
            raise Inexpressible("lennard_jones.modifier")
        if table and self.has_dispersion:
            c6 = 4 * table.epsilon * table.sigma**6
            if not np.allclose(c6, table.geometric_c6, rtol=1e-6, atol=0):
                raise Inexpressible("lennard_jones.long_range with pairs that are not geometric")
        self.dielectric = topology.units.coulomb / (topology.coulomb_constant or 1.0)
        self._excluded = _exclusion_rules(deck, topology)
        self._tip4p = self._tip4p_arguments(structure) if self._has_coulomb else ()
        self._coulomb_cutoff = self._choose_coulomb_cutoff() if self._has_coulomb else 0.0
        others = [form.cutoff for form in topology.pair_forms.values()]
        self.cutoff = max(self.lj_cutoff, self._coulomb_cutoff, *others)
        if self.has_dispersion and len(set(self._excluded.values())) > 1:
            raise Inexpressible("lennard_jones.long_range with molecules that differ in `exclude`")
        if self.has_dispersion and self._screening:
            raise Inexpressible("lennard_jones.long_range with electrostatics.screening_length")

        numbers = range(1, len(self._first_atoms) + 1)
        self._terms = {
            pair: list(self._terms_of(*pair)) for pair in combinations_with_replacement(numbers, 2)
        }

    @property
    def has_massless_sites(self) -> bool:
        """Whether a four-site water's charge needs LAMMPS's tip4p styles."""
        return bool(self._tip4p)

    def neighbours_within(self, reach: float) -> int:
        """The number of atoms within reach of one, at the box's mean density."""
        return int(4 / 3 * pi * (reach / self.cell.spacing(self._topology.atoms)) ** 3)

    def commands(self) -> list[str]:
        """The pair styles, their coefficients and their exclusions."""
        numbers = range(1, len(self._first_atoms) + 1)
        names = {number: self._topology.types[self._own_type(number)].name for number in numbers}
        lines = style_commands(self._terms, names, self.cell.spacing(self._topology.atoms))
        if self._has_coulomb and self.dielectric != 1:
            lines.append(command("dielectric", self.dielectric))
        return lines

    def _own_type(self, number: int) -> int:
        """The topology's type for one of LAMMPS's, which count from 1."""
        return int(self._topology.type_of_atom[self._first_atoms[number - 1]])

    def _tip4p_arguments(self, structure: Structure) -> tuple[float, ...]:
        """The types of O, H, their bond and their angle, and the distance from O to M."""
        waters = [one for one in self._topology.species if one.rigid and one.rigid.om and one.count]
        if not waters:
            return ()
        water = waters[0]
        if len(waters) > 1:
            raise Inexpressible(f"two four-site waters, {water.name} and {waters[1].name}")
        if self._screening:
            raise Inexpressible("electrostatics.screening_length with a four-site water")
        if (np.diff(water.atoms, axis=1) != 1).any():
            raise Inexpressible("a four-site water whose atoms are not in the order O, H, H")
        assert water.rigid
        types = self._type_of_atom[water.atoms[0, :2]].tolist()
        return (*types, *_water_link_types(structure, water), water.rigid.om)

    def _choose_coulomb_cutoff(self) -> float:
        settings = self._deck.electrostatics
        if length := self._screening:
            # With no Ewald sum for it, the cutoff must reach to where the potential has died away.
            cheap = (_FEW_NEIGHBOURS * 3 / (4 * pi)) ** (1 / 3)
            cheap *= self.cell.spacing(self._topology.atoms)
            cutoff = max(-log(settings.tolerance) * length, min(cheap, _NEGLIGIBLE_DECAY * length))
            if self.neighbours_within(cutoff) > _MOST_NEIGHBOURS:
                raise Inexpressible(
                    f"electrostatics.screening_length = {length:g}, which would need a cutoff of "
                    f"{cutoff:.3g} for lack of an Ewald sum"
                )
        elif self.has_dispersion:
            return self.lj_cutoff  # its style has one cutoff for both
        elif settings.cutoff != "auto":
            return settings.cutoff
        else:
            charges = int(np.count_nonzero(self._topology.charges))
            cutoff = max(self.lj_cutoff, _COULOMB_SPACINGS * self.cell.spacing(charges))
        return float(f"{cutoff:.3g}")

    def _terms_of(self, i: int, j: int) -> Iterator[StyleTerm]:
        """The styles that act between two of LAMMPS's types."""
        topology, atoms = self._topology, self._first_atoms[[i - 1, j - 1]]
        a, b = sorted(map(self._own_type, (i, j)))
        first, second = topology.molecule_of_atom[atoms, 0].tolist()
        usual = min(self._excluded.values(), default=NO_MOLECULES)
        excluded = self._excluded.get(first, usual) if first == second else usual
        mean = np.zeros(2)  # the tail integrals that no style of this pair supplies

        if lj := self._lj:
            epsilon, sigma, cutoff = (float(x[a, b]) for x in (lj.epsilon, lj.sigma, lj.cutoff))
            yield from self._lennard_jones(epsilon, sigma, cutoff, excluded)
            if epsilon and lj.shift and lj.tail:
                s3 = (sigma / cutoff) ** 3
                mean += 16 * pi * epsilon * sigma**3 * (2 / 3 * s3**3 - s3) * np.array([1 / 3, 1])
        if form := topology.pair_forms.get((a, b)):
            yield self._other_form(form, f"PAIR_{i}_{j}", excluded)
            mean += np.array(form.tail_integrals) * form.shift
        if length := self._screening:
            yield PairStyle("coul/debye", (1 / length, self._coulomb_cutoff), excluded), ()
            strength = topology.coulomb_constant * self._mean_charges[[i - 1, j - 1]].prod()
            mean += strength * screened_tail(length, self._coulomb_cutoff)
        elif self.has_ewald and not self._shares_style:
            name = "tip4p/long" if self._tip4p else "coul/long"
            yield PairStyle(name, (*self._tip4p, self._coulomb_cutoff), excluded), ()
        if mean.any():
            yield tail_alone(float(mean[0]), float(mean[1]), usual)

    @property
    def _shares_style(self) -> bool:
        """Whether one style has both Lennard-Jones and the real-space Coulomb sum."""
        if not (self._lj and self.has_ewald):
            return False
        hydrogens = self._tip4p[1:2]
        if not any(self._lj.epsilon[self._own_type(int(one))].any() for one in hydrogens):
            return True
        if self.has_dispersion:
            raise Inexpressible("lennard_jones.long_range on the hydrogens of a four-site water")
        return False  # the tip4p style would drop the hydrogens' Lennard-Jones forces

    def _lennard_jones(
        self, epsilon: float, sigma: float, cutoff: float, excluded: Exclusions
    ) -> Iterator[StyleTerm]:
        assert self._lj
        shift, is_shared = self._lj.shift, self._shares_style
        coulomb = "/tip4p/long" if self._tip4p else "/coul/long"
        if self.has_dispersion:
            arguments = ("long", "long" if is_shared else "off", *self._tip4p, self.lj_cutoff)
            yield PairStyle(f"lj/long{coulomb}", arguments, excluded), (epsilon, sigma or 1.0)
            if shift and epsilon:
                # With no decay, Born's exponential is a constant inside the cutoff.
                step = PairStyle(
                    "born", (cutoff,), excluded, purpose="the shift, which lj/long lacks"
                )
                yield step, (-4 * epsilon * (sigma / cutoff) ** 12, 1e20, 0, 0, 0)
            return
        arguments = (self.lj_cutoff,)
        if is_shared:
            arguments = (*self._tip4p, self.lj_cutoff, self._coulomb_cutoff)
        tail = self._lj.tail and not shift
        style = PairStyle("lj/cut" + coulomb * is_shared, arguments, excluded, shift, tail)
        yield style, (epsilon, sigma, cutoff) if epsilon else (0, 1)

    def _other_form(self, form: PairForm, keyword: str, excluded: Exclusions) -> StyleTerm:
        if isinstance(form, Born):
            style = PairStyle("born", (self.cutoff,), excluded, form.shift, form.tail > form.shift)
            return style, (form.a, form.rho, form.sigma, form.c, form.d, form.cutoff)
        # From near zero, since LAMMPS also looks up the excluded pairs.
        r = np.linspace(form.cutoff / _TABLE_ROWS, form.cutoff, _TABLE_ROWS)
        rows = zip(r.tolist(), *(column.tolist() for column in form.walled(r)), strict=True)
        self.tables += f"\n{keyword}\nN {_TABLE_ROWS}\n\n" + "".join(
            f"{number} {x!r} {u!r} {f!r}\n" for number, (x, u, f) in enumerate(rows, start=1)
        )
        style = PairStyle("table", ("spline", _TABLE_ROWS), excluded)
        return style, (as_file_name(self._table_name), keyword)


def _water_link_types(structure: Structure, water: Species) -> tuple[int, int]:
    """The data file's types of a rigid water's bonds and of its angle."""
    bond, angle = (
        int(links.types[(links.atoms == water.atoms[0, 0]).any(axis=1).argmax()])
        for links in (structure.links["bonds"], structure.links["angles"])
    )
    return bond, angle


def _exclusion_rules(deck: Deck, topology: Topology) -> dict[int, Exclusions]:
    """The rule of each species of molecule, by its place."""
    molecules = [(at, one) for at, one in enumerate(topology.species) if one.atoms.shape[1] > 1]
    given, own = [at for at, one in molecules if one.count], {}
    for at in given:
        species = topology.species[at]
        if (table := deck.species.get(species.name)) and table.exclude:
            own[at] = shares_by_bonds(table)
        elif (size := species.atoms.shape[1]) > 3 or len(species.excluded) < comb(size, 2):
            raise Inexpressible(f"the exclusions of {species.name}, which come from a topology")
    for_water = ((0, 0), (0, 0), min(own.values(), default=NO_MOLECULES)[2])  # it has no 1-4 pair
    return {at: own.get(at, for_water) for at in given}
