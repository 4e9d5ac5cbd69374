"""The kernels of constraints and rigid molecules, on molecules made of arrays."""

from itertools import combinations

import numpy as np
import pytest

from essmd.dynamics.bodies.motion import Motion
from essmd.forces.long_range.charges import Charges
from essmd.forces.random_batch.plasma import plasma_frequency
from essmd.kernels import Backend, chosen_simd
from essmd.model import AtomType, BondedTerm, Cell, LocalAtoms, Species, State, Topology, tabulate
from essmd.parallel.platform import Platform
from essmd.units import LJ

STEP = 0.02
NETWORKS = {
    # A lone atom, then stars of one to three bonds, whose centres are not their first atoms.
    "stars": [(1, 2), (3, 4), (4, 5), (6, 8), (7, 8), (8, 9)],
    "methane": [(0, 1), (0, 2), (0, 3), (0, 4)],
    "triangle": [(0, 1), (0, 2), (1, 2)],
    "ring": [(n, (n + 1) % 5) for n in range(5)] + [(n, n + 5) for n in range(5)],
    "fused": [(0, 1), (1, 2), (2, 3), (3, 0), (3, 4), (4, 5), (5, 2), (6, 5)],
}
SHAPES = {
    "diatomic": [[0, 0, 0], [1, 0, 0]],
    "linear": [[-1, 0, 0], [0, 0, 0], [1.2, 0, 0], [2, 0, 0]],
    "triangle": [[0, 0, 0], [1, 0, 0], [0.2, 1, 0]],
    "flat": [[0, 0, 0], [1, 0, 0], [-0.5, 0.9, 0], [-0.5, -0.9, 0]],
    "solid": [[0, 0, 0], [1, 0, 0], [0, 1.2, 0], [0.3, 0, 2]],
}


def system_of(name, count=5, threads=1, simd=None):
    """Turned copies of one molecule, with velocities that meet its constraints; and forces."""
    rng = np.random.default_rng(3)
    if name.startswith("rigid "):
        shape = np.array(SHAPES[name[6:]], dtype=float)
        pairs = list(combinations(range(len(shape)), 2))
        held = {"rotations": 3 if shape[:, 1].any() else 2}
    else:
        pairs = NETWORKS[name]
        shape = rng.normal(0, 1, (np.max(pairs) + 1, 3))
        if name == "ring":  # OpenMM's solver needs a likely shape
            turns = 0.4 * np.pi * np.arange(10)
            circle = np.stack([np.cos(turns), np.sin(turns), 0 * turns], axis=1)
            shape = 0.1 * shape + np.repeat([1.3, 2.4], 5)[:, None] * circle
        lengths = [np.linalg.norm(shape[i] - shape[j]) for i, j in pairs]
        terms = zip(pairs, lengths, strict=True)
        held = {"bonded": tabulate(BondedTerm("constrained_bond", p, {"r0": r}) for p, r in terms)}
    size, atoms = len(shape), count * len(shape)
    rows = np.arange(atoms, dtype=np.int32)
    topology = Topology(
        units=LJ,
        masses=np.tile(rng.uniform(1, 12, size), count),
        charges=np.tile(rng.normal(0, 1, size), count),
        type_of_atom=np.zeros(atoms, dtype=np.int32),
        types=(AtomType("a", "C"),),
        species=(Species("m", rows.reshape(count, size), shape=shape, **held),),
        coulomb_constant=1.0,
    )
    turned = shape @ np.linalg.qr(rng.normal(0, 1, (count, 3, 3)))[0]
    positions = (turned + rng.uniform(0, 30, (count, 1, 3))).reshape(-1, 3)
    state = State(Cell([30.0] * 3), positions, rng.normal(0, 1, (atoms, 3)))
    platform = Platform(Backend(simd or chosen_simd(), "double", threads))
    motion, forces = (
        Motion(topology, LocalAtoms(rows, topology), platform),
        rng.normal(0, 9, (atoms, 3)),
    )
    motion.kick(state, forces, 0.0)
    return motion, state, forces, rows.reshape(count, size)[:, pairs].reshape(-1, 2)


def advance(motion, state, forces, steps):
    for _ in range(steps):
        motion.kick_and_drift(state, forces, STEP / 2, STEP)
        kinetic = motion.kick(state, forces, STEP / 2)
    return kinetic


def distances(state, pairs):
    return np.linalg.norm(np.subtract(*state.positions[pairs.T]), axis=1)


@pytest.mark.parametrize("name", [*NETWORKS, "rigid diatomic", "rigid triangle", "rigid solid"])
def test_steps_are_those_of_rattle_in_openmm(name, simd):
    openmm = pytest.importorskip("openmm")
    motion, state, forces, pairs = system_of(name, simd=simd)
    system, pull = openmm.System(), openmm.CustomExternalForce("-a*x - b*y - c*z")
    for parameter in "abc":
        pull.addPerParticleParameter(parameter)
    for mass, force in zip(motion.inertias, forces, strict=True):
        pull.addParticle(system.addParticle(mass), force)
    system.addForce(pull)
    for (i, j), length in zip(pairs.tolist(), distances(state, pairs), strict=True):
        system.addConstraint(i, j, length)
    angles = openmm.HarmonicAngleForce()  # of no force: its solver needs them to converge
    for first, second in combinations(map(set, pairs.tolist()), 2):
        for vertex in first & second:
            a, b = state.positions[ends := list(first ^ second)] - state.positions[vertex]
            theta = np.arctan2(np.linalg.norm(np.cross(a, b)), a @ b)
            angles.addAngle(ends[0], vertex, ends[1], theta, 0)
    system.addForce(angles)
    rattle = openmm.CustomIntegrator(STEP)
    rattle.addPerDofVariable("free", 0)
    for variable, value in [("v", "v + dt*f/(2*m)"), ("x", "x + dt*v"), ("free", "x")]:
        rattle.addComputePerDof(variable, value)
    rattle.addConstrainPositions()
    rattle.addComputePerDof("v", "v + dt*f/(2*m) + (x - free)/dt")
    rattle.addConstrainVelocities()
    rattle.setConstraintTolerance(1e-12)
    peer = openmm.Context(system, rattle, openmm.Platform.getPlatformByName("Reference"))
    peer.setPositions(state.positions)
    peer.setVelocities(state.velocities)
    rattle.step(4)  # it diverges once the angles have changed much
    kinetic = advance(motion, state, forces, 4)
    seen = peer.getState(getPositions=True, getVelocities=True)
    np.testing.assert_allclose(state.positions, seen.getPositions(True)._value, rtol=0, atol=1e-7)
    np.testing.assert_allclose(state.velocities, seen.getVelocities(True)._value, rtol=0, atol=1e-6)
    assert kinetic == pytest.approx(motion.kinetic_energy(state), rel=1e-12)


@pytest.mark.parametrize("name", ["rigid linear", "rigid flat", "ring", "stars"])
def test_free_molecules_keep_their_distances_energy_and_angular_momentum(name):
    motion, state, forces, pairs = system_of(name)

    def angular():
        return motion.inertias @ np.cross(state.positions, state.velocities)

    before, spin, kinetic = distances(state, pairs), angular(), motion.kinetic_energy(state)
    assert advance(motion, state, 0 * forces, 300) == pytest.approx(kinetic, rel=1e-3)
    np.testing.assert_allclose(distances(state, pairs), before, rtol=2e-8)
    np.testing.assert_allclose(angular(), spin, rtol=1e-8)


@pytest.mark.parametrize("name", ["rigid linear", "rigid flat", "fused", "stars"])
def test_each_degree_of_freedom_is_drawn_half_a_kt(name):
    motion, state, *_ = system_of(name, count=3000)
    state.velocities.fill(0)
    motion.end_noise(state, motion.add_noise(state, 2.0, key=1, step=0))
    freedom = [group.degrees_of_freedom for group in motion.groups]
    assert sum(freedom) == pytest.approx(motion.topology.degrees_of_freedom)
    np.testing.assert_allclose(motion.by_group(motion.kinetic_sums(state)), freedom, rtol=0.05)


@pytest.mark.parametrize("name", ["rigid flat", "ring", "stars"])
def test_threads_change_no_bit(name):
    runs = [system_of(name, count=403, threads=threads)[:3] for threads in (1, 2)]
    assert advance(*runs[0], 3) == advance(*runs[1], 3)
    np.testing.assert_array_equal(runs[0][1].positions, runs[1][1].positions)


@pytest.mark.parametrize("name", ["rigid flat", "ring", "stars"])
def test_a_move_that_no_constraint_force_can_undo_is_not_a_number(name):
    motion, state, forces, _ = system_of(name)
    state.velocities *= 500
    assert np.isnan(motion.kick_and_drift(state, forces, 0.0, STEP))


@pytest.mark.parametrize("name", ["rigid linear", "triangle", "ring", "stars"])
def test_a_start_that_is_out_of_shape_is_mended(name):
    motion, state, _, pairs = system_of(name)
    wanted, is_rigid = distances(state, pairs), name.startswith("rigid")
    state.positions += np.random.default_rng(1).normal(
        0, 0.003 if is_rigid else 0.1, state.positions.shape
    )
    motion.make_rigid(state)
    np.testing.assert_allclose(distances(state, pairs), wanted, rtol=0.02 if is_rigid else 1e-7)
    if is_rigid:
        arms = state.positions[1:4] - state.positions[0]
        assert np.abs(np.cross(arms, arms[0])).max() < 1e-12


def test_a_molecule_is_mended_alike_whatever_others_its_rank_has():
    def mended(strain_of_another):
        motion, state, *_ = system_of("methane", count=2)
        state.positions[1:5] += 0.05 * (state.positions[2] - state.positions[0])
        state.positions[5:] *= strain_of_another
        motion.make_rigid(state)
        return state.positions[:5]

    np.testing.assert_allclose(mended(1.5), mended(1.0), rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["rigid linear", "rigid flat", "fused", "stars"])
def test_the_plasma_frequency_is_that_of_a_uniform_field(name):
    motion, state, *_ = system_of(name)
    topology = motion.topology
    pushes = (topology.charges[:, None] * axis for axis in np.eye(3))
    mobility = sum(2 * motion.impulse_energies(state, push, 1.0)[0].sum() for push in pushes) / 3
    frequency = plasma_frequency(topology, Charges.of(topology), 4 * np.pi)
    assert frequency**2 == pytest.approx(mobility, rel=1e-9)
