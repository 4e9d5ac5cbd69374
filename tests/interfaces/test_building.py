"""Surfaces and liquids that the builder makes from a deck."""

import decks
import numpy as np
import pytest
from scipy.spatial import cKDTree

import essmd
from essmd.build import build_system

CARBON = {"fixed": True, "mass": 12.011, "charge": 0, "sigma": 3.4, "epsilon": 0.086}


def interface(box=(12.3, 12.78, 30), model="spce", **wall):
    planes = {"surface": "graphite", "positions": [["*", "*", 8], ["*", "*", 22]]}
    return {
        "units": "real",
        "seed": 1,
        "system": {"box": list(box)},
        "species": {"wall": CARBON | planes | wall, "water": {"model": model}},
        "liquid": {"film": {"species": "water"}},
        "lennard_jones": {"cutoff": 6},
        "electrostatics": {},
    }


def built(table):
    return build_system(essmd.Deck.from_dict(table))


@pytest.mark.parametrize(
    ("surface", "sides", "nearest", "neighbours", "volume"),
    [
        ("graphite", (3, 2 * 3**0.5), 3**-0.5, 3, 3**0.5 / 4 * 3.35 / 2.46),
        ("fcc100", (18**0.5 / 2, 8**0.5), 0.5**0.5, 12, 1 / 4),
        ("fcc110", (8**0.5, 3), 0.5**0.5, 12, 1 / 4),
        ("fcc111", (8**0.5, 6**0.5), 0.5**0.5, 12, 1 / 4),
    ],
)
def test_a_surface_is_its_crystal(surface, sides, nearest, neighbours, volume):
    """In lattice constants: the distance and the number of neighbours, and an atom's volume."""
    box = [4 * sides[0], 4 * sides[1], 70]
    table = interface(box, surface=surface, layers=5, lattice_constant=4, positions=["*", "*", 30])
    table["liquid"]["film"]["region"] = ["*", "*", [33, 36]]
    system = built(table)
    wall = system.state.positions[system.topology.is_fixed]
    heights = np.unique(wall[:, 2].round(6))
    assert len(heights) == 5 and heights[-1] == 30
    assert box[0] * box[1] * np.ptp(heights) / 4 * 5 / len(wall) == pytest.approx(64 * volume)
    inner = wall[np.isclose(wall[:, 2], heights[2])]
    distances = cKDTree(wall, boxsize=box).query(inner, neighbours + 2)[0]
    assert distances[:, 1:-1] == pytest.approx(4 * nearest)
    assert (distances[:, -1] > 4.1 * nearest).all()


def test_salt_water_fills_the_slit_and_starts_again_from_its_file(tmp_path):
    table = interface() | {"salt": {"NaCl": {"cation": "Na", "anion": "Cl", "count": 2}}}
    system = built(table)
    counts = {one.name: one.count for one in system.topology.species}
    waters = round(0.997 / 18.015 * 0.60221 * 12.3 * 12.78 * (14 - 3.4))
    assert counts == {"wall": 120, "water": waters - 2, "Na": 2, "Cl": 2}
    heights = system.state.positions[~system.topology.is_fixed, 2]
    assert heights.min() > 8.5 and heights.max() < 21.5

    decks.run(table | {"stage": [{"kind": "minimize", "steps": 1}]}, tmp_path)
    again = built(table | {"system": {"file": str(tmp_path / "final.xyz")}}).topology
    assert {one.name: one.count for one in again.species} == counts
    assert again.slit == system.topology.slit
    assert (again.pair_table.epsilon == system.topology.pair_table.epsilon).all()


@pytest.mark.parametrize("low", [4, 34])
def test_a_slit_to_one_side_of_the_box_holds_the_liquid_and_grows_outwards(low):
    planes = [["*", "*", low], ["*", "*", low + 14]]
    system = built(interface((12.3, 12.78, 60), positions=planes, layers=2))
    heights, is_fixed = system.state.positions[:, 2] - low, system.topology.is_fixed
    assert np.unique(heights[is_fixed].round(6)) == pytest.approx([-3.35, 0, 14, 17.35])
    assert heights[~is_fixed].min() > 0 and heights[~is_fixed].max() < 14


def test_two_close_planes_are_one_wall():
    system = built(interface(positions=[["*", "*", 2], ["*", "*", 5.4]]))
    assert system.state.positions[~system.topology.is_fixed, 2].min() > 6


def test_a_plane_outside_the_box_is_named():
    with pytest.raises(essmd.InputError, match=r"species\.wall\.positions: has a plane at z = 38"):
        built(interface(positions=[["*", "*", 8], ["*", "*", 38]]))


def test_a_liquid_keeps_its_formula():
    table = decks.salt() | {"liquid": {"melt": {"species": "cation anion anion", "density": 0.3}}}
    table["species"] = {
        "cation": decks.ION | {"charge": 2},
        "anion": decks.ION | {"charge": -1},
    }
    assert [one.count for one in built(table).topology.species] == [100, 200]


def test_a_box_that_does_not_fit_gets_the_sides_that_would():
    with pytest.raises(essmd.InputError, match=r"by 17%\. Across z, make it 12\.3 by 8\.5217"):
        built(interface((12.3, 10, 30)))


def test_a_four_site_waters_profile_has_the_site_that_carries_its_charge(tmp_path):
    stage = decks.nvt(0, 1.0, 300)
    result = decks.run(interface(model="tip4p-2005") | {"stage": [stage]}, tmp_path)
    found = result.analyze("profile", bins=3000)
    o, h, m = (
        found[name] @ found["z"] / found[name].sum() for name in ("water.O", "water.H", "water.M")
    )
    assert found["water.M"].sum() == pytest.approx(found["water.O"].sum())
    assert m - o == pytest.approx((h - o) * 0.1546 / 0.5859, abs=1e-3)
    assert abs(h - o) > 0.01
