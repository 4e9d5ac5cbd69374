"""The deck's [electrostatics], from a script's pair styles and its long-range sum."""

from collections.abc import Mapping
from math import exp

import numpy as np

from ....formats.lammps.script.commands.pairs import CoulombPart, PairForces, TypePair
from ....formats.lammps.script.reader import LammpsSetup
from ...importing.deck_text import DeckText
from ..atoms.holding import Note
from ..atoms.system import ScriptSystem
from ..interfaces import electrode_groups, slab_axis

_TOLERANCE = 1e-5  # whatever LAMMPS's accuracy, so that the energy is its converged one


def find_coulomb(
    setup: LammpsSetup, system: ScriptSystem, pairs: Mapping[TypePair, PairForces], note: Note
) -> CoulombPart | None:
    """The one Coulomb force that all the charges share; None if they exert none."""
    structure, forces = system.structure, setup.forces
    has_charge = np.any([setup.atoms.is_electric, *electrode_groups(setup).values()], axis=0)
    is_charged = np.bincount(structure.type_of_atom, has_charge) > 0
    parts = {
        (a, b): one.coulomb for (a, b), one in pairs.items() if is_charged[a] and is_charged[b]
    }
    usual = next((own[0] for own in parts.values() if own), None)
    if usual is None:
        if forces.accuracy is not None and parts and not _sums_dispersion(pairs):
            raise forces.last["kspace_style"].error(
                "no pair style has the Coulomb force that this sum completes. Add coul/long."
            )
        return None
    command, is_frozen = usual.style.command, system.holding.frozen[system.first_atoms]
    if usual.kind not in ("long", "debye") or (usual.kind == "debye" and not usual.kappa):
        whole = "lj/cut/dipole" if "dipole" in usual.style.name else "coul"
        raise command.lacking(
            f"{usual.style.name}, which cuts the Coulomb force off",
            f"To sum all of it, use {whole}/long and a kspace_style",
        )
    if usual.kind == "long" and forces.accuracy is None:
        raise command.error(f"{usual.style.name} needs a long-range sum. Add a kspace_style.")
    for (a, b), own in parts.items():
        if [(one.kind, one.kappa) for one in own] == [(usual.kind, usual.kappa)]:
            continue
        if not (is_frozen[a] and is_frozen[b]):
            names = " and ".join(structure.types[one].label for one in (a, b))
            raise (forces.exclusions[0].command if forces.exclusions else command).lacking(
                f"a Coulomb force that differs for the charges of {names}",
                "Give every pair of charges the same",
            )
        note(command, "fixed charges feel each other too, which adds a constant energy.")
    if usual.kind == "debye":
        left = exp(-usual.kappa * usual.style.coulomb_cutoff)
        note(command, f"the screened force has no cutoff. At LAMMPS's, exp(−κr) is {left:.2g}.")
    return usual


def _sums_dispersion(pairs: Mapping[TypePair, PairForces]) -> bool:
    return any(term.style.sums_dispersion for one in pairs.values() for term in one.short)


def write_coulomb(
    text: DeckText, setup: LammpsSetup, coulomb: CoulombPart | None, has_fixed_atoms: bool
) -> None:
    """Write [electrostatics], if any atom has a charge or a dipole, or the box is a slab."""
    axis = slab_axis(setup)
    if not (coulomb or axis or setup.atoms.is_electric.any()):
        return
    text.begin("electrostatics")
    if axis or has_fixed_atoms:
        text.give("slab", axis or "none", "boundary")
    if coulomb is None:
        text.give("method", "none", "no pair style has a Coulomb force")
        return
    text.give("method", "pme", 'a mesh; "rbe" is random batches')
    text.give("tolerance", _TOLERANCE)
    if coulomb.kind == "debye":
        text.give("screening_length", float(f"{1 / coulomb.kappa:.12g}"), "1/κ")
    if setup.forces.dielectric != 1:
        text.give("permittivity", setup.forces.dielectric, "dielectric")
