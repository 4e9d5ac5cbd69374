import numpy as np
import pytest
import reference
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from essmd.kernels import Backend

seeded = settings(
    max_examples=40,
    derandomize=True,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def counting_form(backend, cutoff):
    """With no well and a shift of −1, the energy is the number of pairs."""
    return backend.forces.LennardJonesForm(np.array([[[1e-6, 0.0, -1.0, cutoff**2]]]))


def make_list(backend, members, molecule, blocks, tags=None):
    atom, partner = np.nonzero((molecule[:, None] == molecule) & ~np.eye(len(molecule), dtype=bool))
    start = np.searchsorted(atom, np.arange(len(molecule) + 1)).astype(np.int32)
    tags = np.zeros(len(molecule)) if tags is None else tags
    return backend.forces.TileList(
        members.astype(np.int32), tags, start, partner.astype(np.int32), blocks, backend.threads
    )


@seeded
@given(
    seed=st.integers(0, 2**32),
    atoms=st.integers(1, 300),
    box=st.tuples(*[st.floats(1, 60)] * 3),
    fraction=st.sampled_from([0.05, 0.3, 0.5]),
    blocks=st.sampled_from([1, 2, 8, 64]),
    spread=st.tuples(*[st.sampled_from([1e-3, 0.2, 1, 1000])] * 3),
)
def test_every_pair_is_listed_once(backend, seed, atoms, box, fraction, blocks, spread):
    random, box = np.random.default_rng(seed), np.array(box)
    positions = (random.random((atoms, 3)) - 0.5) * box * spread
    molecule = random.integers(0, atoms, atoms)
    is_member = (random.random(atoms) < 0.8) | (np.arange(atoms) == 0)
    cutoff, skin = fraction * box.min(), 0.49 * box.min()
    tiles = make_list(backend, np.flatnonzero(is_member), molecule, blocks)

    tiles.search(positions, box, cutoff + skin)
    positions += random.uniform(-1, 1, positions.shape) * skin / 8
    tiles.prune(positions, cutoff + skin / 2)
    positions += random.uniform(-1, 1, positions.shape) * skin / 8
    count = tiles.add_forces(counting_form(backend, cutoff), positions, positions * 0, True)

    i, j, _, r = reference.separations(positions, box)
    r = r[is_member[i] & is_member[j] & (molecule[i] != molecule[j])]
    assert (r < cutoff - 2e-5).sum() <= count <= (r < cutoff + 2e-5).sum()


def test_atoms_on_the_faces_of_the_box(backend):
    box = np.full(3, 4.0)
    positions = np.indices((4, 4, 4)).reshape(3, -1).T - np.array([0, 1e-17, 4.0])
    tiles = make_list(backend, np.arange(64), np.arange(64), 2)
    tiles.search(positions := np.ascontiguousarray(positions), box, 1.3)
    tiles.prune(positions, 1.2)
    assert tiles.add_forces(counting_form(backend, 1.1), positions, positions * 0, True) == 3 * 64


def test_bits_depend_on_neither_threads_nor_detail(simd, precision):
    random, box = np.random.default_rng(1), np.array([11.0, 13.0, 12.0])
    positions, charges = random.random((1500, 3)) * box, random.normal(size=1500)
    found = set()
    for threads, detail in [(1, [False]), (2, [True]), (3, [True, np.zeros(6)]), (7, [False])]:
        backend = Backend(simd, precision, threads)
        tiles = make_list(backend, np.arange(1500), np.arange(1500) // 3, 16, charges)
        tiles.search(positions, box, 4.5)
        tiles.prune(positions, 4.2)
        form = backend.forces.CoulombForm(4.0, np.array([0.1, -0.2]), np.array([0.1, 0.2, 0.3]))
        tiles.add_forces(form, positions, forces := np.zeros_like(positions), *detail)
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
        tiles.add_forces(counting_form(backend, 1.0), positions, np.zeros((50, 3)), True)


def test_short_arrays_are_refused(backend):
    tiles = make_list(backend, np.arange(50), np.arange(50), 1)
    with pytest.raises(ValueError, match="50 rows"):
        tiles.search(np.zeros((49, 3)), np.ones(3), 0.5)


def test_displacement(backend):
    before, move = np.random.default_rng(1).normal(size=(2, 5000, 3))
    atoms = np.arange(0, 5000, 2, dtype=np.int32)
    displacement = backend.forces.Displacement(atoms, 2)
    displacement.mark(before)
    lengths = np.linalg.norm(move[atoms], axis=1)
    assert displacement.measure(before + move) == pytest.approx(
        (lengths.max(), reference.rms(move[atoms]))
    )
