"""Restraints: their energies by hand, their slopes, and their part in a run."""

from copy import deepcopy

import decks
import molecules
import numpy as np
import pytest
import slits

import essmd
from essmd import Deck, InputError
from essmd.build.selection import select_atoms
from essmd.model import Cell

START = np.array([[0.5, 1, 1], [9.5, 1, 2], [3, 4, 1], [4, 4, 9.0]])  # A lies across the edge
MOVES = np.random.default_rng(1).normal(0, 0.4, START.shape)
A, B = (START[:2] + MOVES[:2] - [[0, 0, 0], [10, 0, 0]]).mean(axis=0), START[2] + MOVES[2]
GAS = {"mass": 1, "sigma": 1, "epsilon": 0}
PULL = {"atoms": "B[1]", "origin": "A", "k": 3}


@pytest.fixture
def table(tmp_path):
    start = decks.write_xyz(tmp_path / "start.xyz", "AABB", START, 10)
    deck = {"units": "lj", "seed": 1, "precision": "double", "system": {"file": start}}
    deck |= {"species": {"A": GAS, "B": GAS | {"mass": 2}}, "lennard_jones": {"cutoff": 2.5}}
    return deck | {"stage": [decks.nve(10, temperature=1)]}


def beyond(x, limit):
    return np.maximum(x - limit, 0)


DISTANCES, FLAT = np.linalg.norm(MOVES, axis=1), np.linalg.norm(MOVES[:2, :2], axis=1)
APART = np.linalg.norm(B - A)
CASES = [
    (
        {"kind": "position", "atoms": "1-4", "k": 3},
        (DISTANCES**2).sum(),
        np.mean(DISTANCES**2) ** 0.5,
    ),
    (
        {"kind": "position", "atoms": "A", "k": 3, "axes": "xy", "upper": 0.4},
        (beyond(FLAT, 0.4) ** 2).sum(),
        np.mean(FLAT**2) ** 0.5,
    ),
    (PULL | {"kind": "distance", "target": 2}, (APART - 2) ** 2, APART),
    (PULL | {"kind": "distance", "lower": 4.9}, (4.9 - APART) ** 2, APART),
    (PULL | {"kind": "distance", "upper": 4.9}, 0, APART),
    (PULL | {"kind": "coordinate", "axes": "x", "target": -1}, ((B - A)[0] + 1) ** 2, (B - A)[0]),
    ({"kind": "coordinate", "atoms": 3, "axes": "y", "k": 3, "upper": 1}, (B[1] - 1) ** 2, B[1]),
]


@pytest.mark.parametrize(("restraint", "squares", "value"), CASES)
def test_energy_value_force_and_virial(table, restraint, squares, value):
    context = decks.engine(table | {"restraint": {"one": restraint}}).context

    def exact(positions, stretch=1.0):
        context.set_state(positions=positions * stretch, cell=Cell(np.full(3, 10.0) * stretch))
        return context.force_field.exact(context.state)

    moved, step = START + MOVES, 1e-6
    found = exact(moved)
    assert found.terms["restraint"] == pytest.approx(3 * squares)
    assert found.values == {"restraint.one": pytest.approx(value)}
    for change in step * np.eye(12).reshape(12, 4, 3):
        fall = exact(moved - change).potential - exact(moved + change).potential
        assert fall / 2 == pytest.approx((found.forces * change).sum(), abs=1e-12)
    for axis, strain in enumerate(step * np.eye(3)):
        fall = exact(moved, 1 - strain).potential - exact(moved, 1 + strain).potential
        assert fall / (2 * step) == pytest.approx(found.tensor[axis], abs=1e-6)


def test_a_restraint_acts_in_its_stages_only_and_is_logged_in_all(table, tmp_path):
    hold = {"kind": "position", "atoms": "A B", "k": 20, "stages": ["held"]}
    stages = [decks.nve(200, temperature=1, name="held"), decks.nve(200, name="free")]
    table |= {"restraint": {"hold": hold}, "stage": stages, "output": {"log_every": 20}}
    decks.run(table, tmp_path / "out")
    log = np.genfromtxt(tmp_path / "out/energy.csv", delimiter=",", names=True, deletechars="")
    held, free = log[:11], log[11:]
    assert held["potential"] == pytest.approx(20 * 4 * held["restraint.hold"] ** 2)
    assert np.ptp(held["total"]) < 1e-3 * held["total"][0] < held["potential"].max()
    assert held["temperature"][0] == pytest.approx(2 * held["kinetic"][0] / 12)
    assert not free["potential"].any() and free["restraint.hold"][-1] > held["restraint.hold"].max()


def test_momentum_is_taken_out_when_a_restraint_ends(table):
    hold = {"kind": "position", "atoms": "A", "k": 20, "stages": ["held"]}
    stages = [decks.nve(50, temperature=1, name="held"), decks.nve(50, name="free")]
    simulation = decks.simulation(table | {"restraint": {"hold": hold}, "stage": stages})
    simulation.step(40)
    assert np.abs([1, 1, 2, 2] @ simulation.velocities).max() > 0.1
    simulation.step(20)
    assert [1, 1, 2, 2] @ simulation.velocities == pytest.approx(0, abs=1e-12)


def test_a_restrained_run_goes_on_from_a_snapshot_with_the_same_bits():
    npt = decks.nvt(12, 0.5, 300, kind="npt", pressure=1, far_steps=2)
    first, second = (decks.engine(molecules.restrained(npt)) for _ in range(2))
    first.start_next_stage().advance(5)
    second.restore(deepcopy(first.snapshot())).advance(7)
    first.advance(7)
    assert np.array_equal(first.whole_state().positions, second.whole_state().positions)
    assert first.observe().exact.values == second.observe().exact.values


def test_atoms_are_picked_by_species_molecule_site_and_number():
    topology = decks.engine(decks.water(decks.nve(1, temperature=300))).topology
    assert select_atoms(topology, "water[2] water[4-5].O 1 20-21").tolist() == [
        0,
        3,
        4,
        5,
        9,
        12,
        19,
        20,
    ]
    assert len(select_atoms(topology, "water.H")) == 432


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"atoms": "C"}, '"C" is no species. Use A or B'),
        ({"atoms": "B[3]"}, "has 3, and there are 2 of B"),
        ({"atoms": "2-9"}, "has 2-9, and there are 4 atoms"),
        ({"atoms": "B.O"}, '"B.O" is no site'),
        ({"atoms": "B[0]"}, "picks no atoms"),
        ({"atoms": "1 2"}, "is the same as atoms"),
        ({"target": 5}, "half the box is 5"),
        ({"target": None}, "target: is missing"),
        ({"upper": 3}, "conflicts with target"),
        ({"origin": None}, "origin: is missing"),
        ({"kind": "coordinate"}, "must be one axis"),
        ({"stages": "nvt"}, "no stage's name"),
    ],
)
def test_refusals(table, changes, message):
    restraint = PULL | {"kind": "distance", "target": 2} | changes
    with pytest.raises(InputError, match=message):
        essmd.Simulation(Deck.from_dict(table | {"restraint": {"one": restraint}}))


@pytest.mark.parametrize("kind", ["distance", "coordinate"])
def test_no_image_counts_across_a_slab(kind):
    """B's atoms lie by the two faces, and A's centre is over half the box from the first."""
    places = {"A": [[1, 1, 52], [1, 1, 56]], "B": [[1, 1, 1], [1, 1, 59]]}
    table = {"units": "lj", "system": {"box": [5, 5, 60]}, "lennard_jones": {"cutoff": 2.5}}
    table["species"] = {name: GAS | {"charge": 0, "positions": at} for name, at in places.items()}
    table["electrostatics"] = {"method": "none", "slab": "z"}
    for origin, target, value in (("B[1]", 2, 53), ("B", 40, 24)):
        pull = {"kind": kind, "atoms": "A", "origin": origin, "axes": "z", "k": 1, "target": target}
        energy = decks.simulation(table | {"restraint": {"pull": pull}}).energy()
        assert energy["restraint"] == pytest.approx((value - target) ** 2)


def test_a_coordinate_is_not_taken_through_the_walls_of_a_periodic_slit():
    table = slits.slit(pairs=0, charges=(0, 0), method="none")
    table["species"]["A"] = decks.ION | {"charge": 0, "positions": [[1, 1, 7.0]]}
    pull = {"kind": "coordinate", "atoms": "A", "origin": "low", "axes": "z", "k": 1, "target": -1}
    energy = decks.simulation(table | {"restraint": {"pull": pull}}).energy()
    assert energy["restraint"] == pytest.approx(6**2)
