"""A deck that continues from a structure file, for a person to finish.

What the file gives is left to it. What it cannot tell is either "?", which no deck accepts, or a
usual value that is marked as assumed.
"""

import re
from math import floor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...formats.structure import Structure
from ...limits import MAX_TYPES
from ...model.cell import Cell
from ...units import REAL
from ..cells import cell_of_file
from .deck_text import DeckText
from .obstacles import find_obstacles
from .pair_cutoffs import usual_cutoff, write_odd_cutoffs
from .species_tables import SpeciesWriter
from .unit_hints import joined_hints, unit_hint
from .water_guess import guess_waters
from .water_tables import split_waters

_NO_BOX = Cell([1e6] * 3)
_HOTTEST_IN_REAL_UNITS = 1e6  # K; velocities in Å/ps read as 10⁶ times too hot


class _Usual(NamedTuple):
    """None where there is no usual value."""

    cutoff: float | None = None
    temperature: float | None = None
    timestep: float | None = None
    bonded_timestep: float | None = None


_USUAL = {"real": _Usual(10.0, 298.0, 2.0, 0.5), "lj": _Usual(None, 1.0, 0.005, 0.005)}


def start_deck(structure: Structure, path: Path, states_box: bool = False) -> DeckText:
    """A deck for this structure, which it finds at `path`. `states_box` writes the box out.

    Raises an InputError if essmd cannot simulate the structure.
    """
    _refuse_impossible(structure)
    text = DeckText()
    writer = _Writer(structure, text)
    writer.write_system(path, states_box)
    writer.species.write()
    writer.write_forces()
    writer.write_stages()
    return text


class _Writer:
    """The deck's tables in order; each step leaves what the later ones need to know."""

    def __init__(self, structure: Structure, text: DeckText) -> None:
        self._text = text
        self._cell = cell_of_file(structure) or _NO_BOX
        found = guess_waters(structure, self._cell)
        self._structure, self._waters = found.structure, split_waters(found)
        self._units = self._write_units()
        self._usual = _USUAL.get(self._units or "", _Usual())
        self.species = SpeciesWriter(text, self._structure, self._waters, self._cell, self._units)

    def write_system(self, path: Path, states_box: bool) -> None:
        """Name the file, and give or ask for the box that it lacks."""
        self._text.begin("system")
        self._text.give("file", str(path))
        if states_box:
            self._text.give("box", self._cell.box.tolist())
        elif self._structure.box is None:
            self._text.ask("box", "one side, or [x, y, z]")

    def write_forces(self) -> None:
        """The Lennard-Jones force, and the Coulomb force if there may be charges."""
        structure, text = self._structure, self._text
        text.begin("lennard_jones", "shifted to zero at the cutoff, and with no tail correction")
        if stated := usual_cutoff(structure):
            text.give("cutoff", stated, "the file's")
        elif self._usual.cutoff:
            text.assume("cutoff", min(self._usual.cutoff, floor(5 * self._cell.narrowest) / 10))
        else:
            text.ask("cutoff", 'a length, or "wca" for the repulsion alone')
        if self._mixing_matters():
            text.ask("mixing", '"lorentz-berthelot" (arithmetic), or "geometric" as in lj/cut')
        style = structure.pair_style or ""
        if style.startswith("lj/long"):
            text.note(f"If the script's {style} sums the dispersion too, add long_range = true.")
        write_odd_cutoffs(text, structure, self.species.type_of_site)
        if not self.species.has_charges:
            return
        text.begin("electrostatics", "over every periodic image")
        if "debye" in style:
            hint = unit_hint(structure, self._units, "length")
            text.ask("screening_length", joined_hints("1/kappa, for the kappa of pair_style", hint))
        elif re.search("coul/(cut|charmm|wolf|dsf)|tip4p/cut", style):
            text.note(f"The file's {style} cuts the Coulomb force off, and essmd sums all of it.")
        if not self._waters:
            text.assume("permittivity", 1.0, "no implicit solvent; LAMMPS calls it dielectric")

    def write_stages(self) -> None:
        """Continue in NVE; from rest, first reach a temperature."""
        text, usual, is_moving = self._text, self._usual, self._structure.is_moving
        timestep = usual.bonded_timestep if self.species.is_flexible else usual.timestep
        in_fs = 'in fs; write any other unit, as in "0.002 ps"' if self._units == "real" else ""
        if not is_moving:
            text.begin_stage("minimize", "the file has no velocities, so first reach a temperature")
            text.give("steps", 200)
            text.begin_stage("nvt")
            text.assume("temperature", usual.temperature)
            text.give("velocities", "draw")
            text.assume("timestep", timestep, in_fs)
            text.give("steps", 10_000)
            text.give("trajectory_every", 0)
        text.begin_stage("nve", "with the file's velocities" if is_moving else "")
        text.assume("timestep", timestep, in_fs)
        text.give("steps", 50_000)
        if not is_moving:
            text.give("target_energy", "mean", "of the stage before")
        text.begin("output")
        text.give("trajectory_every", 500)
        if self._structure.dipoles is None:  # which only XYZ holds
            text.give("trajectory_format", "dcd", "with topology.pdb, for MDAnalysis and VMD")

    def _write_units(self) -> str | None:
        structure, text = self._structure, self._text
        if structure.units:
            converted = f"the file's {structure.converted_from} units are converted as it is read"
            text.give("units", structure.units, converted if structure.converted_from else "")
            return structure.units
        if self._waters or all(atom_type.element for atom_type in structure.types):
            text.assume("units", "real", "from the elements")
            if structure.atom_style:
                _refuse_unmarked_metal_units(structure)
                text.comment('For metal units, end the file\'s first line with "units = metal".')
            return "real"
        if structure.masses is not None and (structure.masses == 1).any():
            text.assume("units", "lj", "from a mass of 1")
            return "lj"
        text.ask("units", '"real" (Å, fs, g/mol and kcal/mol) or "lj"')
        return None

    def _mixing_matters(self) -> bool:
        pairs = self._structure.pairs
        if len(pairs) > len(self._structure.types):  # every pair is given
            return False
        if pairs:
            return len({pair.sigma for pair in pairs.values() if pair.epsilon}) > 1
        is_other = np.ones(self._structure.atoms, dtype=bool)
        for waters in self._waters.values():
            is_other[waters.atoms] = False
        return len(np.unique(self._structure.type_of_atom[is_other])) + len(self._waters) > 1


def _refuse_impossible(structure: Structure) -> None:
    obstacles = find_obstacles(structure)
    if len(structure.types) > MAX_TYPES:
        obstacles[f"over {MAX_TYPES} types of atom"] = "Give alike atoms one type."
    if obstacles:
        raise InputError(
            f"{structure.name}: has {' and '.join(obstacles)}, which essmd cannot simulate. "
            + " ".join(dict.fromkeys(obstacles.values()))
        )


def _refuse_unmarked_metal_units(structure: Structure) -> None:
    """ASE, for one, writes metal units and does not say so. Only the velocities show it."""
    if structure.velocities is None:
        return
    masses = 1.0 if structure.masses is None else structure.masses[:, None]
    temperature = np.mean(masses * structure.velocities**2) * REAL.inertia / REAL.boltzmann
    if temperature > _HOTTEST_IN_REAL_UNITS:
        raise InputError(
            f"{structure.name}: does not state its units, and in real ones its velocities amount "
            f'to {temperature:.2g} K. End its first line with "units = metal", or whichever it has.'
        )
