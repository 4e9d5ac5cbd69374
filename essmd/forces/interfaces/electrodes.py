"""Electrodes at a fixed voltage or charge, whose atoms' charges are solved at each step.

After Siepmann and Sprik (1995, doi:10.1063/1.469429), and Reed, Lanning and Madden (2007,
doi:10.1063/1.2464084). The charges minimise the energy, so the forces are those of fixed charges.
"""

from collections.abc import Mapping
from math import sqrt

import numpy as np

from ...arrays import Complexes, Floats, Snapshot
from ...kernels import Index
from ...model import Cell, Topology
from ...parallel.communicator import Array
from ...parallel.platform import Platform
from ..long_range.fourier import FourierTerm
from ..particles import LocalParticles
from ..term import ForceTerm, Output, Want
from .capacitance import Solved
from .electrode_atoms import ElectrodeAtoms
from .slab import SlabTerm, moments_of


class ElectrodeTerm(ForceTerm):
    """All the energy that the electrodes' charges have a part in, and the sources' −Σ V q.

    It must finish before the Coulomb sum and the slab correction. It adds its charges to their
    sums, so that one pass gives the other atoms their forces; and takes their extra energy off its
    own. A sampled or a direct sum is left alone, and a mesh of the electrodes' own stands in.

    The electrodes that have a voltage are one circuit, which keeps the whole system neutral. In the
    stages named in `off_in` there are no charges. Every rank learns all of them.
    """

    names = ("real", "fourier", "self", "background", "in_field")
    is_global = True

    def __init__(
        self,
        topology: Topology,
        coulomb: FourierTerm,
        slab: SlabTerm | None,
        platform: Platform,
        off_in: frozenset[str] = frozenset(),
    ) -> None:
        self._topology, self._electrodes = topology, topology.electrodes
        self._coulomb, self._slab, self._platform, self._off_in = coulomb, slab, platform, off_in
        self._shares_mesh, self._acts = coulomb.plan.options.method == "pme", True
        self._ids = np.concatenate([one.atoms for one in self._electrodes])
        self._of_atom = np.repeat(
            np.arange(len(self._electrodes)), [len(one.atoms) for one in self._electrodes]
        )
        self._scale = sqrt(topology.coulomb_constant)  # of every charge here

        held = [one.charge for one in self._electrodes if one.charge is not None]
        self._is_wired = np.array([one.charge is None for one in self._electrodes])
        self._group = np.where(self._is_wired, len(held), np.cumsum(~self._is_wired) - 1)
        rest = [-coulomb.plan.charges.net - sum(held)] * int(self._is_wired.any())
        self._totals = self._scale * np.array([*held, *rest])
        self._atoms: ElectrodeAtoms | None = None
        self.totals = np.zeros(len(self._electrodes))  # each one's charge at the last step, in e
        self.voltages = self.voltages_with({})  # each one's; 0 for one with a fixed charge

    @property
    def key(self) -> str:
        return "electrodes"

    def voltages_with(self, changes: Mapping[str, float]) -> Floats:
        """The topology's voltages, but for some by name, as `voltages` takes them."""
        return np.array([changes.get(one.name, one.voltage or 0.0) for one in self._electrodes])

    def empty_capacitances(self) -> Floats | None:
        """The matrix ∂Q/∂V of the electrodes alone, in e/V or e²/ε; None before any solve."""
        if not (self._atoms and self._acts):
            return None
        factor = self._topology.units.field / self._scale**2
        return factor * self._atoms.capacitance.between

    def begin_stage(self, name: str) -> bool:
        self._acts, self.voltages = name not in self._off_in, self.voltages_with({})
        return True

    def bind(self, particles: LocalParticles) -> None:
        charges = self._coulomb.plan.charges.scaled_at(particles)
        self._charged = np.flatnonzero(charges).astype(np.int32)
        self._all_charges, self._charges = charges, charges[self._charged]
        rows = Index(particles.ids[: particles.atoms]).places(self._ids)
        self._own = np.flatnonzero(rows >= 0).astype(np.int32)  # those on this rank
        self._own_rows = rows[self._own]
        if self._atoms:
            self._atoms.others_mesh.take_atoms(self._charged, charges)

    def start(self, positions: Floats, cell: Cell, want: Want) -> list[Array]:
        if not self._acts:
            return []
        atoms = self._atoms_at(positions, cell)
        self._short_range, points = np.zeros(len(self._ids)), positions.take(self._charged, axis=0)
        for pairs in atoms.to_points:
            pairs.add_potentials(points, self._charges, self._short_range)
        if self._shares_mesh:
            return [self._short_range]
        self._densities = atoms.densities(atoms.others_mesh, positions)
        return [self._short_range, self._densities]

    def finish(self, positions: Floats, want: Want, out: Output) -> tuple[float, ...]:
        if not self._acts:
            self._report(np.zeros(len(self._electrodes)), np.zeros(len(self._electrodes)), out)
            return (0.0,) * len(self.names)
        atoms, slab, plan = self._atoms, self._slab, self._coulomb.plan
        assert atoms
        densities = self._coulomb.last_densities if self._shares_mesh else self._densities
        net = self._scale * plan.charges.net
        outer = self._short_range + atoms.long_range(densities) + net * atoms.zero_mode
        if slab:
            outer += slab.potential(slab.moments, atoms.positions[:, slab.axis])
        voltages = self.voltages * self._topology.units.field
        solved = atoms.capacitance.solve(outer, voltages[self._of_atom] / self._scale, self._totals)
        totals = np.bincount(self._of_atom, solved.charges) / self._scale
        if want < Want.EXACT:
            self.totals = totals

        pushes = np.zeros((len(self._charged), 3))
        for pairs in atoms.to_points:
            pairs.kernel.add_forces(solved.charges, pushes)
        out.forces[self._charged] += pushes
        in_modes, in_slab = self._add_to_sums(atoms, solved.charges, densities, want, out)
        total = float(self._totals.sum())
        background = atoms.zero_mode * total * (net + total / 2)
        own = 0.5 * float((atoms.self_potentials * solved.charges**2).sum())
        if want >= Want.EXACT:
            out.virial[:3] += background / self._platform.communicator.ranks
            self._look(atoms, solved, totals, out)
        real = solved.energy - in_modes - in_slab - own - background
        in_sources = -float((voltages * totals).sum())
        return real, in_modes * (not self._shares_mesh), own, background, in_sources

    def snapshot(self) -> Snapshot:
        return {"totals": self.totals, "voltages": self.voltages}

    def restore(self, snapshot: Snapshot, cell: Cell) -> None:
        self.totals, self.voltages = snapshot["totals"], snapshot["voltages"]

    def _atoms_at(self, positions: Floats, cell: Cell) -> ElectrodeAtoms:
        """Made anew only if a piston, or a program on one rank, has moved them."""
        atoms, plan, communicator = self._atoms, self._coulomb.plan, self._platform.communicator
        own = positions.take(self._own_rows, axis=0)
        is_current = atoms and atoms.cell == cell and atoms.plan is plan
        if atoms and is_current and (communicator.ranks > 1 or (own == atoms.positions).all()):
            return atoms
        atoms = self._atoms = None  # so that two matrices never take memory at once
        whole = np.zeros((len(self._ids), 3))
        whole[self._own] = own
        etas = np.array([one.eta for one in self._electrodes])[self._of_atom]
        groups = self._group[self._of_atom].astype(np.int32)
        conductors = self._of_atom.astype(np.int32)
        self._atoms = ElectrodeAtoms(
            communicator.sum(whole), etas, groups, conductors, plan, self._slab, self._platform
        )
        self._atoms.others_mesh.take_atoms(self._charged, self._all_charges)
        return self._atoms

    def _add_to_sums(
        self, atoms: ElectrodeAtoms, charges: Floats, others: Complexes, want: Want, out: Output
    ) -> tuple[float, float]:
        """Returns the energy that the charges add to the modes, and to the slab correction."""
        modes, own, in_modes, in_slab = atoms.plan.modes, atoms.densities_of(charges), 0.0, 0.0
        if want is not Want.FORCES:
            products = ((2 * others + own) * own.conj()).real
            in_modes = float((modes.exact.strengths * products).sum())
        if not self._shares_mesh:
            atoms.others_mesh.add_forces(own, modes.exact.strengths, out.forces)
            if want >= Want.EXACT:
                added = modes.virial(others + own) - modes.virial(others)
                out.virial += added / self._platform.communicator.ranks
        others += own
        if slab := self._slab:
            before = slab.energy()
            slab.moments += moments_of(charges, atoms.positions[:, slab.axis])
            in_slab = slab.energy() - before
        return in_modes, in_slab

    def _look(self, atoms: ElectrodeAtoms, solved: Solved, totals: Floats, out: Output) -> None:
        """Add what only an exact evaluation wants: the short range's virial, the forces on the
        electrodes themselves, and their values for the log."""
        communicator, charges = self._platform.communicator, solved.charges
        forces = np.zeros_like(atoms.positions)
        for pairs in atoms.to_points:
            pairs.kernel.add_reactions(charges, forces, out.virial)
        atoms.add_own_pairs(charges, self._own, forces, out.virial)
        communicator.sum(forces)
        densities = self._coulomb.last_densities if self._shares_mesh else self._densities
        atoms.mesh.add_forces(densities, atoms.plan.modes.exact.strengths, forces)
        if slab := self._slab:
            forces[:, slab.axis] += charges * slab.field(atoms.positions[:, slab.axis])
        out.forces[self._own_rows] += forces[self._own]

        levels = solved.levels - solved.levels[-1] * self._is_wired.any()
        floating = levels[self._group] * self._scale / self._topology.units.field
        self._report(totals, self.voltages + floating, out)
        out.electrode_charges = charges / self._scale

    def _report(self, totals: Floats, voltages: Floats, out: Output) -> None:
        for one, total, voltage in zip(self._electrodes, totals, voltages, strict=True):
            out.values[f"charge.{one.name}"] = float(total)
            out.values[f"voltage.{one.name}"] = float(voltage)
