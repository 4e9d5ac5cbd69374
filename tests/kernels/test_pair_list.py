import numpy as np
import pytest
import reference
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from essmd.kernels import Backend
from essmd.model import Cell

seeded = settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def counting_form(backend, cutoff):
    """With no well and a shift of −1, the energy is the number of pairs."""
    return backend.forces.LennardJonesForm(np.array([[[1e-6, 0.0, -1.0, cutoff**2]]]))


def make_list(backend, members, molecule, blocks, tags=None, zones=None):
    atom, partner = np.nonzero((molecule[:, None] == molecule) & ~np.eye(len(molecule), dtype=bool))
    start = np.searchsorted(atom, np.arange(len(molecule) + 1)).astype(np.int32)
    tags = np.zeros(len(molecule)) if tags is None else tags
    tiles = backend.forces.TileList(blocks, backend.threads)
    tiles.take_atoms(members.astype(np.int32), tags, start, partner.astype(np.int32), zones)
    return tiles


def count_pairs(backend, tiles, positions, cutoff):
    tiles.update(positions)
    return tiles.add_forces(counting_form(backend, cutoff), positions * 0, True, False)[0]


@seeded
@given(
    seed=st.integers(0, 2**32),
    atoms=st.integers(1, 300),
    box=st.tuples(*[st.floats(1, 60)] * 3),
    fraction=st.sampled_from([0.05, 0.3, 0.5]),
    blocks=st.sampled_from([1, 2, 8, 64]),
    spread=st.tuples(*[st.sampled_from([1e-3, 0.2, 1, 1000])] * 3),
    periodic=st.tuples(*[st.sampled_from([True, True, False])] * 3),
)
def test_every_pair_is_listed_once(backend, seed, atoms, box, fraction, blocks, spread, periodic):
    random, box = np.random.default_rng(seed), np.array(box)
    positions = (random.random((atoms, 3)) - 0.5) * box * spread
    positions = np.where(periodic, positions, positions % box)
    zones = random.integers(0, 8, atoms, dtype=np.uint8) * (not all(periodic))
    molecule = random.integers(0, atoms, atoms)
    is_member = (random.random(atoms) < 0.8) | (np.arange(atoms) == 0)
    cutoff, skin = fraction * box.min(), 0.49 * box.min()
    tiles = make_list(backend, np.flatnonzero(is_member), molecule, blocks, zones=zones)

    tiles.search(positions, box, cutoff + skin, periodic)
    positions += random.uniform(-1, 1, positions.shape) * skin / 8
    tiles.update(positions)
    tiles.prune(cutoff + skin / 2)
    positions += random.uniform(-1, 1, positions.shape) * skin / 8
    count = count_pairs(backend, tiles, positions, cutoff)

    i, j, _, r = reference.separations(positions, np.where(periodic, box, 100 * box))
    r = r[is_member[i] & is_member[j] & (molecule[i] != molecule[j]) & (zones[i] & zones[j] == 0)]
    assert (r < cutoff - 2e-5).sum() <= count <= (r < cutoff + 2e-5).sum()


@seeded
@given(
    seed=st.integers(0, 2**32),
    atoms=st.integers(1, 120),
    widths=st.sampled_from([0.3, 0.8, 2.2]),
    blocks=st.sampled_from([1, 2, 16]),
    is_turned=st.booleans(),
)
def test_every_image_in_any_cell_is_listed_once(backend, seed, atoms, widths, blocks, is_turned):
    """An atom meets its own images, and all but one image of those that it excludes."""
    random = np.random.default_rng(seed)
    cell = Cell(random.normal(size=(3, 3)) + 2 * np.eye(3)).reduced
    cell = cell if is_turned else cell.upright
    cutoff, molecule = widths * cell.narrowest, random.integers(0, atoms, atoms)
    positions = cell.cartesian(random.uniform(-9, 9, (atoms, 3)))[molecule]
    positions += random.normal(size=(atoms, 3))
    tiles = make_list(backend, np.arange(atoms), molecule, blocks)
    atom, partner = np.nonzero((molecule[:, None] == molecule) & ~np.eye(atoms, dtype=bool))
    offsets = positions[partner] - positions[atom]
    frame = cell.frame if is_turned else None
    tiles.search(positions, cell.upright.matrix, cutoff * 1.01, frame=frame, offsets=offsets)
    tiles.prune(cutoff * 1.01)

    reach = np.ceil(cutoff / cell.widths).astype(int)
    shifts = cell.cartesian(np.indices(2 * reach + 1).reshape(3, -1).T - reach)
    inside = cell.wrap(positions)
    r = cdist(inside, (inside + shifts[:, None]).reshape(-1, 3))
    excluded = np.linalg.norm(offsets, axis=1)
    least, most = (
        ((r < limit).sum() - atoms - (excluded < limit).sum()) / 2
        for limit in (cutoff - 2e-5, cutoff + 2e-5)
    )
    assert least <= count_pairs(backend, tiles, positions, cutoff) <= most


def test_atoms_on_the_faces_of_the_box(backend):
    box = np.full(3, 4.0)
    positions = np.indices((4, 4, 4)).reshape(3, -1).T - np.array([0, 1e-17, 4.0])
    tiles = make_list(backend, np.arange(64), np.arange(64), 2)
    tiles.search(positions := np.ascontiguousarray(positions), box, 1.3)
    tiles.prune(1.2)
    assert count_pairs(backend, tiles, positions, 1.1) == 3 * 64


def test_bits_depend_on_neither_threads_nor_detail(simd, precision):
    random, box = np.random.default_rng(1), np.array([11.0, 13.0, 12.0])
    positions, charges = random.random((1500, 3)) * box, random.normal(size=1500)
    found = set()
    details = [False, False], [True, True], [True, False, np.zeros(6)], [False, True]
    for threads, detail in zip((1, 2, 3, 7), details, strict=True):
        backend = Backend(simd, precision, threads)
        tiles = make_list(backend, np.arange(1500), np.arange(1500) // 3, 16, charges)
        tiles.search(positions, box, 4.5)
        tiles.prune(4.2)
        form = backend.forces.CoulombForm(4.0, np.array([0.1, -0.2]), np.array([0.1, 0.2, 0.3]))
        tiles.add_forces(form, forces := np.zeros_like(positions), *detail)
        found.add(forces.tobytes())
    assert len(found) == 1 and forces.any()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e300])
def test_a_lost_atom_is_refused_and_never_indexed(backend, bad):
    positions = np.random.default_rng(1).random((50, 3)) * 5
    positions[17, 1] = bad
    tiles = make_list(backend, np.arange(50), np.arange(50), 2)
    with pytest.raises(FloatingPointError, match="atom 18"):
        tiles.search(positions, np.full(3, 5.0), 2.0)
    with pytest.raises(ValueError, match="pruned list"):
        tiles.add_forces(counting_form(backend, 1.0), np.zeros((50, 3)), True, False)


def test_short_arrays_are_refused(backend):
    tiles = make_list(backend, np.arange(50), np.arange(50), 1)
    with pytest.raises(ValueError, match="50 rows"):
        tiles.search(np.zeros((49, 3)), np.ones(3), 0.5)


def test_displacements_since_the_search_and_the_pruning(backend):
    start, first, second = np.random.default_rng(1).normal(size=(3, 1000, 3))
    atoms = np.arange(0, 1000, 2)
    tiles = make_list(backend, atoms, np.arange(1000), 4)
    tiles.search(start, np.full(3, 3.0), 1.0)
    tiles.update(start + first)
    tiles.prune(0.9)
    moves = first + second, second
    for (largest, typical), move in zip(tiles.update(start + moves[0]), moves, strict=True):
        assert largest == pytest.approx(np.linalg.norm(move[atoms], axis=1).max(), rel=1e-5)
        # An atom that fills a short cluster counts more than once.
        assert typical == pytest.approx(reference.rms(move[atoms]), rel=0.05)


def test_the_work_of_the_forces_is_the_fall_in_energy(backend):
    random = np.random.default_rng(1)
    positions = np.indices((8, 8, 8)).reshape(3, -1).T + random.uniform(-0.1, 0.1, (512, 3))
    positions = np.ascontiguousarray(positions)
    form = backend.forces.LennardJonesForm(np.array([[[1.0, 4.0, -1.0, 2 ** (1 / 3)]]]))
    tiles = make_list(backend, np.arange(512), np.arange(512), 2)
    tiles.search(positions, np.full(3, 8.0), 1.5)
    tiles.prune(1.4)
    before, _ = tiles.add_forces(form, forces := np.zeros((512, 3)), True, True)
    tiles.update(positions + 1e-3 * np.sign(forces))
    after, work = tiles.add_forces(form, forces, True, True)
    assert work > 1 and work == pytest.approx(before - after, rel=1e-3)


@pytest.mark.parametrize("prunes_between", [False, True])
def test_the_pairs_inside_can_be_summed_before_the_ghosts_have_come(backend, prunes_between):
    random, box = np.random.default_rng(1), np.array([40.0, 8, 8])
    positions = np.indices((40, 8, 8)).reshape(3, -1).T.copy() + 0.5
    is_ghost, atoms = positions[:, 0] > 37, np.arange(len(positions))
    form = backend.forces.LennardJonesForm(np.array([[[0.8, 4.0, 0.0, 4.0]]]))
    tiles = make_list(backend, atoms, atoms, 4, zones=16 * is_ghost.astype(np.uint8))
    tiles.search(positions, box, 2.8, (False, True, True))
    tiles.prune(2.7)
    positions += random.uniform(-0.15, 0.15, positions.shape)

    assert tiles.find_inside()
    tiles.update_inside(np.where(is_ghost[:, None], np.nan, positions))
    tiles.start_forces(form)
    moves = tiles.update(positions)
    if prunes_between:
        tiles.prune(2.1)
    tiles.add_forces(form, in_two := np.zeros_like(positions), False, False)

    assert np.isfinite(moves).all() and moves[0][0] == tiles.update(positions)[0][0]
    tiles.add_forces(form, at_once := np.zeros_like(positions), False, False)
    assert in_two == pytest.approx(at_once, abs=1e-5 * np.abs(at_once).max())
