"""Barostats that change the cell's shape."""

import cells
import decks
import numpy as np
import pytest
from cells import GENERAL, TILTED

import essmd
from essmd.formats.trajectory import iter_frames
from essmd.model import Cell
from essmd.runner import Runner


def npt(steps, axes, **more):
    keys = {"kind": "npt", "pressure": 1.0, "barostat_axes": axes, "barostat_time": 0.5}
    return decks.nvt(steps) | keys | more


def gradient(table):
    simulation = decks.simulation(table)
    before = simulation.cell
    simulation.step(40)
    return np.linalg.solve(before, simulation.cell)


@pytest.mark.parametrize(
    ("axes", "pattern"),
    [
        ("isotropic", "aaa"),
        ("semi-isotropic", "aab"),
        ("lateral", "aa1"),
        ("anisotropic", "abc"),
        ("xz", "a1b"),
    ],
)
def test_only_the_chosen_axes_move(axes, pattern):
    found = gradient(cells.salt(decks.MINIMIZE, npt(40, axes), cell=GENERAL))
    assert found == pytest.approx(np.diag(found.diagonal()), abs=1e-12)
    letters = {1.0: "1"}
    stretches = found.diagonal().round(10).tolist()
    assert "".join(letters.setdefault(x, " abc"[len(letters)]) for x in stretches) == pattern


@pytest.mark.parametrize("cell", [np.eye(3) * 7, TILTED, GENERAL], ids=["box", "tilted", "general"])
def test_a_full_barostat_shears_the_cell_and_never_turns_it(cell):
    after = Cell(cell @ gradient(cells.salt(decks.MINIMIZE, npt(40, "full"), cell=cell)))
    assert (np.abs(after.angles - Cell(cell).angles) > 1e-3).all()
    assert after.frame == pytest.approx(Cell(cell).frame, abs=1e-12)


def test_a_strained_crystal_finds_its_shape(tmp_path):
    """Even at a compressibility for which the moves would be unstable."""
    perfect = decks.simulation(cells.rock_salt(cell=np.eye(3) * 11.2, count=32))
    strain = np.array([[1.04, 0, 0], [0.05, 0.98, 0], [-0.03, 0.04, 1.01]])
    labels, cell = ["Na"] * 32 + ["Cl"] * 32, perfect.cell @ strain
    path = cells.write_xyz(tmp_path / "start.xyz", labels, perfect.positions @ strain, cell)
    stage = npt(400, "full", timestep=4.0, temperature=10, barostat_time=400, compressibility=1e-3)
    stages = stage | {"thermostat_time": 100}, decks.nve(0, 4.0, volume="mean")
    table = decks.from_file(cells.rock_salt(*stages, cell=cell, count=32), path)
    result = decks.run(table, tmp_path / "run")
    report = result.summary["stages"][0]
    found = Cell(report["mean_cell"])
    assert found.angles == pytest.approx(90, abs=0.3)
    assert found.lengths == pytest.approx(2 * 5.6, rel=0.01) and np.ptp(found.lengths) < 0.03
    assert result.log["cell.gamma"][0] == pytest.approx(Cell(cell).angles[2])
    assert not [warning for warning in result.summary["warnings"] if "shape" in warning]
    (final,) = iter_frames(tmp_path / "run/final.xyz")
    assert final.cell == pytest.approx(found.matrix)


def test_the_verdict_sees_a_shape_that_has_not_settled(tmp_path):
    table = decks.argon(npt(200, "anisotropic", temperature=0.05, barostat_time=5.0))
    table["system"] = {"box": [6.15, 6.15, 6.45], "lattice": "fcc"}
    warnings = decks.run(table, tmp_path).summary["warnings"]
    assert any("shape has not settled" in warning for warning in warnings)


def test_a_run_with_a_changing_shape_resumes_with_the_same_bits(tmp_path):
    table = cells.salt(decks.MINIMIZE, npt(120, "full", far_steps=2), cell=GENERAL, method="rbe")
    table["output"] = {"trajectory_every": 20, "log_every": 10}
    decks.run(table, tmp_path / "whole")
    runner = Runner(
        essmd.Deck.from_dict(table), tmp_path / "parts", decks.StopAfter(160), threads=1
    )
    runner.run(resume=True, force=False)
    assert (tmp_path / "parts/energy.csv").stat().st_size < len(
        decks.outputs(tmp_path / "whole")[0]
    )
    decks.run(table, tmp_path / "parts", resume=True)
    assert decks.outputs(tmp_path / "parts") == decks.outputs(tmp_path / "whole")
