"""A starting deck's species, sites and bonded tables: whatever its structure file leaves open."""

import numpy as np
from numpy.typing import NDArray

from ...deck.ion_models import JOUNG_CHEATHAM
from ...deck.names import NAME
from ...formats.structure import Structure
from ...model.cell import Cell
from ..lammps.atoms.names import formula
from ..lammps.dipoles import write_dipole
from ..matching.molecule_kinds import MoleculeKind, describe_kind, find_molecule_kinds
from ..matching.waters import measure_shape
from ..molecules.from_file import site_labels
from .deck_text import DeckText
from .pair_cutoffs import odd_cutoffs
from .unit_hints import charge_hint, joined_hints, unit_hint
from .water_guess import FileWaters
from .water_tables import write_water

_NOBLE_GASES = {"He", "Ne", "Ar", "Kr", "Xe"}
_ANIONS = {"F", "Cl", "Br", "I", "O"}
_CATIONS = {"Li", "Na", "K", "Rb", "Cs", "Mg", "Ca", "Sr", "Ba", "Zn"}


class SpeciesWriter:
    """Writes the tables of a file's atoms, in a deck whose units may still be unknown.

    Afterwards `type_of_site` has the file's type of each site, and `is_flexible` says whether any
    molecule has bonds that vibrate.
    """

    def __init__(
        self,
        text: DeckText,
        structure: Structure,
        waters: dict[str, FileWaters],
        cell: Cell,
        units: str | None,
    ) -> None:
        self._text, self._structure, self._waters = text, structure, waters
        self._cell, self._units = cell, units
        self._models: set[str | None] = set()
        self.has_charges = bool(waters) or _may_have_charges(structure)
        self.type_of_site: dict[str, int] = {}
        self.is_flexible = False

    def write(self) -> None:
        """A table for each water, each kind of molecule and each type of free atom."""
        structure, text = self._structure, self._text
        is_free = np.ones(structure.atoms, dtype=bool)
        for name, waters in self._waters.items():
            is_free[waters.atoms] = False
            self._models.add(model := write_water(text, name, waters, self._cell))
            shape = measure_shape(structure.positions, waters.atoms, self._cell)
            self.is_flexible |= model is None and not shape.is_uniform
            oxygen, hydrogen, _ = structure.type_of_atom[waters.atoms[0]].tolist()
            self.type_of_site |= {f"{name}.O": oxygen, f"{name}.H": hydrogen}
        kinds = find_molecule_kinds(structure) if structure.atom_style else []
        own = {n: kind for n, kind in enumerate(kinds, start=1) if is_free[kind.atoms[0, 0]]}
        for number, kind in own.items():
            is_free[kind.atoms] = False
            found = describe_kind(structure, kind)
            made_of = formula(structure, kind.atoms[0]) if self._units == "real" else ""
            what = (
                f"{found['count']} {made_of}"
                if made_of
                else f"{found['count']} of {found['atoms']} atoms"
            )
            text.begin(f"species.molecule{number}", what)
            text.give("molecule", number)
            text.ask("exclude", 'special_bonds: "1-4" is its default, "1-2" fene; "1-3", "none"')
            if kind.dihedrals:
                text.comment(
                    'For special_bonds 0 0 0.5, as in OPLS, give "1-3" and '
                    "scale_14 = { lennard_jones = 0.5, electrostatics = 0.5 }."
                )
        if own:
            self.is_flexible = True
            self._write_sites(own)
            self._write_bonds_and_angles(list(own.values()))
            self._write_torsions(list(own.values()))
        self._write_atoms(is_free)

    def _write_sites(self, molecules: dict[int, MoleculeKind]) -> None:
        """A table for each type in the molecules, if the deck has anything to say of them."""
        structure = self._structure
        types_in = {
            n: structure.type_of_atom[one.atoms[0]].tolist() for n, one in molecules.items()
        }
        used = sorted({index for types in types_in.values() for index in types})
        is_complete = (
            structure.masses is not None and structure.pairs and not odd_cutoffs(structure)
        )
        if is_complete and not any(map(self._lacks_charge, used)):
            return
        table_of = {index: name for name, index in self._name_types(used).items()}
        for index, name in table_of.items():
            self._text.begin(f"site.{name}")
            self._write_parameters(index)
        for number, types in types_in.items():
            labels = site_labels([table_of[i] for i in types], structure, molecules[number])
            for label, index in zip(labels, types, strict=True):
                suffix = f".{label}" if len(set(labels)) > 1 else ""
                self.type_of_site[f"molecule{number}{suffix}"] = index

    def _write_bonds_and_angles(self, kinds: list[MoleculeKind]) -> None:
        """Ask for the coefficients that the file lacks."""
        structure, text = self._structure, self._text
        length, stiffness, bending = (
            unit_hint(structure, self._units, one) for one in ("length", "stiffness", "bending")
        )
        questions = {
            "bonds": {"k": stiffness, "r0": length},
            "angles": {"k": bending, "theta0": "in degrees"},
        }
        for links, hints in questions.items():
            for number in sorted({row[-1] for kind in kinds for row in getattr(kind, links)}):
                given = structure.coefficients.get(links, {}).get(number)
                if not (given and given.values):
                    text.begin(f"{links[:-1]}.type{number}", f"{links[:-1]}_coeff, if harmonic")
                    text.give("type", number)
                    for key, hint in hints.items():
                        text.ask(key, hint)

    def _write_torsions(self, kinds: list[MoleculeKind]) -> None:
        """Ask for the dihedrals and impropers whose style or coefficients the file lacks."""
        structure, text = self._structure, self._text
        for links, usual in (("dihedrals", "opls"), ("impropers", "cvff")):
            rows, what = structure.coefficients.get(links, {}), links[:-1]
            used = sorted({row[-1] for kind in kinds for row in getattr(kind, links)})
            lacking = [number for number in used if not (number in rows and rows[number].values)]
            if lacking and rows and not any(row.style for row in rows.values()):
                text.note(
                    f"The file names no style for its {links}. Convert its script instead; or "
                    f"write it in, as in {what.title()} Coeffs # {usual}, and convert it again."
                )
            for number in lacking:
                text.begin(f"{what}.type{number}", f"{what}_coeff; a form may need more keys")
                text.give("type", number)
                text.ask("form", f'such as "{usual}"')
                text.ask("k", unit_hint(structure, self._units, "energy"))

    def _write_atoms(self, is_free: NDArray[np.bool_]) -> None:
        structure = self._structure
        named = self._name_types(np.unique(structure.type_of_atom[is_free]).tolist())
        self.type_of_site |= named
        has_set = len(self._waters) == 1 and self._models <= {None, *JOUNG_CHEATHAM.lennard_jones}
        for name, index in named.items():
            element = structure.types[index].element
            is_ion = element in JOUNG_CHEATHAM.charges
            hint = 'or, in place of each "?", model = "joung-cheatham"'
            hint += f' and element = "{element}"' * (name.capitalize() != element)
            self._text.begin(f"species.{name}", hint * (is_ion and has_set and not structure.pairs))
            self._write_parameters(index)
        ids = np.empty(0) if structure.molecules is None else structure.molecules[is_free]
        elements = {structure.types[index].element for index in named.values()}
        is_salt = elements <= (_ANIONS - {"O"}) | _CATIONS | _NOBLE_GASES
        is_bonded = len(np.unique(ids)) < len(ids) or ("H" in elements and len(elements) > 1)
        if is_bonded and not is_salt and not structure.atom_style:
            self._text.note("Only LAMMPS data defines molecules, so these become free atoms.")

    def _write_parameters(self, index: int) -> None:
        structure, text = self._structure, self._text
        atom_type = structure.types[index]
        if atom_type.number:
            text.give("type", atom_type.number)
        if structure.masses is None:
            mass = atom_type.standard_mass if self._units == "real" else None
            text.assume("mass", mass, f"that of {atom_type.element}" if mass else "")
        write_dipole(
            text, structure, np.flatnonzero(structure.type_of_atom == index).astype(np.int32)
        )
        if self._lacks_charge(index):
            zeros = "" if structure.charges is None else "the file has 0; a script may set it"
            text.ask("charge", joined_hints(zeros, charge_hint(structure)))
        if not structure.pairs:
            order = "pair_coeff gives epsilon first" if atom_type.number else ""
            text.ask("epsilon", joined_hints(unit_hint(structure, self._units, "energy"), order))
            text.ask("sigma", unit_hint(structure, self._units, "length"))

    def _lacks_charge(self, index: int) -> bool:
        """Zeros may only hold the place of charges that a script sets: all of them, or an ion's."""
        structure = self._structure
        if structure.charges is not None and structure.dipoles is not None:
            return False
        if structure.charges is None or not structure.charges.any():
            return self.has_charges
        is_ion = structure.types[index].element in (_ANIONS - {"O"}) | _CATIONS
        atoms = np.flatnonzero(structure.type_of_atom == index)
        is_free = not np.isin(atoms, structure.linked("bonds")).any()
        return is_ion and is_free and not structure.charges[atoms].any()

    def _name_types(self, indices: list[int]) -> dict[str, int]:
        """Names that a deck allows. Without a numeric type, they must match the file's atoms."""
        named: dict[str, int] = {}
        for index in indices:
            atom_type = self._structure.types[index]
            spare = f"type{atom_type.number or len(named) + 1}"
            names = (
                atom_type.label.partition(".")[0],
                atom_type.element or "",
                atom_type.residue or "",
                spare,
            )
            name = next(name for name in names if NAME.fullmatch(name) and name not in self._waters)
            named[spare if atom_type.number and name in named else name] = index
        return named


def _may_have_charges(structure: Structure) -> bool:
    """Whether the file gives charges, or leaves it open that a script or a topology does."""
    elements = {atom_type.element for atom_type in structure.types}
    if structure.charges is not None and structure.charges.any():
        return True
    if structure.dipoles is not None and structure.dipoles.any():
        return True
    if structure.pair_style:
        return "coul" in structure.pair_style
    if structure.charges is not None:
        return not elements <= _NOBLE_GASES
    # A LAMMPS style without charges means none, unless the file was only written in it.
    return not structure.atom_style or bool(elements & _ANIONS and elements & _CATIONS)
