from collections import Counter
from math import prod

import decks
import numpy as np
import pytest

import essmd
from essmd.build import build_system
from essmd.build.checks import memory
from essmd.forces.pair.exclusions import Exclusions
from essmd.model import Cell
from essmd.parallel.balance import balanced
from essmd.parallel.decomposition import Decomposition, Window


@pytest.mark.parametrize("tilt", [0, 1])
@pytest.mark.parametrize("shape", [(2, 1, 1), (1, 3, 1), (2, 2, 2), (7, 1, 2), (4, 5, 3)])
def test_every_pair_falls_to_exactly_one_rank(shape, tilt):
    cell = Cell(np.diag([10.0, 11.0, 9.0]) + tilt * np.array([[0, 1, 2], [14, 0, 0], [-4, 5, 0]]))
    inner = [np.sort(np.random.default_rng(n).uniform(0, 1, n - 1)) for n in shape]
    reach, decomposition = 3.9, Decomposition([np.r_[0, cuts, 1] for cuts in inner])
    fractions = np.random.default_rng(1).uniform(-2, 3, (80, 3))
    fractions[:4] = [[0, 0, 0], [0.5, 0, 1], [-1e-17, 1 / 3, 0.4], [1, 1, 0.1]]
    positions = cell.cartesian(fractions)

    def near_pairs(points, window):
        a, b = np.triu_indices(len(points), 1)
        apart = points[a] - points[b]
        apart -= window.cell.cartesian(window.cell.nearest_images(apart) * window.periodic)
        return np.column_stack([a, b])[np.linalg.norm(apart, axis=1) < reach]

    wanted = Counter(map(tuple, near_pairs(positions, Window(cell)).tolist()))
    exports, found = decomposition.exports(positions, cell, reach), Counter()
    images = positions[exports.rows] + exports.shifts
    for rank, own in enumerate(np.split(np.arange(len(images)), np.cumsum(exports.counts)[:-1])):
        inside, past2 = decomposition.settle(rank, images[own], cell)
        window = decomposition.window(rank, cell, reach)
        assert (past2 < reach**2).all()
        assert (np.array(window.periodic) | (inside <= window.cell.box)).all()
        for a, b in own[near_pairs(inside, window)]:
            if not exports.zones[a] & exports.zones[b]:
                found[tuple(sorted(exports.rows[[a, b]].tolist()))] += 1
    assert len(wanted) > 500
    assert found == wanted


def shape_for(ranks, sides):
    positions = np.random.default_rng(1).uniform(0, sides, (20_000, 3))
    return balanced(ranks, positions, np.zeros(len(positions), bool), Cell(sides), 5.0).shape


def test_a_long_box_is_cut_across_its_length():
    assert shape_for(4, [20, 20, 200]) == (1, 1, 4)
    assert shape_for(64, [100] * 3) == (4, 4, 4)
    assert prod(shape_for(13, [100] * 3)) == 13


@pytest.mark.parametrize("ranks", [2, 3, 8, 12])
@pytest.mark.parametrize("body", ["film", "droplet"])
def test_a_liquid_in_part_of_the_box_is_shared_out_evenly(body, ranks):
    cell, points = Cell([200.0] * 3), np.random.default_rng(1).uniform(-1, 1, (40_000, 3))
    if body == "film":  # across the cell's face
        positions = points * [100, 100, 20] + 5
    else:
        positions = 40 * points[np.linalg.norm(points, axis=1) < 1] + [50, 120, 90]
    bricks = balanced(ranks, positions, np.zeros(len(positions), bool), cell, 5.0)
    loads = np.bincount(bricks.ranks_at(positions, cell))
    assert len(loads) == ranks and loads.max() < 1.1 * loads.mean()


@pytest.mark.parametrize("ids", [[], [4], [5, 0, 3, 1, 5, 299, 4, 0]])
def test_exclusions_among_some_atoms_and_their_images(ids):
    system = build_system(essmd.Deck.from_dict(decks.water(count=100))).topology
    starts, partners = Exclusions(system).among(np.array(ids, dtype=np.int32))
    assert [sorted(partners[starts[n] : starts[n + 1]]) for n in range(len(starts) - 1)] == [
        [n for n, other in enumerate(ids) if other != one and other // 3 == one // 3] for one in ids
    ]


def test_ranks_that_would_not_fit_on_a_machine_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 8 * 10**9)
    deck = essmd.Deck.from_dict(decks.water())
    memory.check_room_for_ranks(deck, 10**6, ranks=256, ranks_here=16)
    with pytest.raises(essmd.InputError, match=r"the 128 ranks on this machine need .* fewer"):
        memory.check_room_for_ranks(deck, 10**6, ranks=256, ranks_here=128)
    with pytest.raises(essmd.InputError, match="the 16 ranks"):  # if most is one bonded sheet
        memory.check_room_for_ranks(deck, 10**6, 256, 16, in_molecules=800_000)


def test_fixed_walls_count_for_less_than_the_liquid_between_them():
    cell, points = Cell([10, 10, 100]), np.random.default_rng(1).uniform(0, 1, (20_000, 3))
    positions = points * cell.box
    is_fixed = np.abs(positions[:, 2] - 50) > 25
    ranks = balanced(4, positions, is_fixed, cell, 5.0).ranks_at(positions, cell)
    liquid = np.bincount(ranks[~is_fixed], minlength=4)  # by atoms alone, two would have none
    assert liquid.max() < 2 * liquid.min()
