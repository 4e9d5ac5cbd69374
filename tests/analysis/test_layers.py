"""Slabs and electrodes: where their layers lie, and what each run keeps."""

import decks
import numpy as np
import pytest
import slits

from essmd.analysis.report import charts
from essmd.analysis.report.reported_run import ReportedRun


def test_a_slabs_profile_and_potential_both_start_at_its_lower_face(tmp_path):
    places = [[1, 1, -2.9], [3, 3, 2.9]]
    start = decks.write_xyz(tmp_path / "start.xyz", ["cation", "anion"], places, [5, 5, 8])
    table = decks.from_file(decks.salt(decks.nvt(0), slab="z", tolerance=1e-2), start)
    run = decks.run(table | {"output": {"trajectory_every": 1}}, tmp_path / "out")
    profile, potential = (run.analyze(what, bins=8) for what in ("profile", "potential"))
    assert profile["z"] == pytest.approx(potential["z"]) and profile["z"][0] == pytest.approx(-3.5)
    assert profile["cation"] - profile["anion"] == pytest.approx(potential["charge_density"])


def empty_capacitor(*stages, **tables):
    table = slits.capacitor(*stages, pairs=0, side=4, tolerance=1e-2, **tables)
    table["species"]["Ar"] = decks.ION | {"count": 8, "charge": 0, "region": ["*", "*", [3, 7]]}
    return table | {"output": {"log_every": 1, "trajectory_every": 1}}


def test_each_replica_has_the_empty_capacitance_that_its_piston_left(tmp_path):
    press = decks.nvt(20) | {"kind": "npt", "pressure": 1.0, "barostat_time": 0.25}
    table = empty_capacitor(press, decks.nvt(2), low={"charge": -0.3}, top={"charge": 0.3})
    runs = [decks.run(table | {"seed": seed}, tmp_path / str(seed)) for seed in (1, 2)]
    each = [run.analyze("capacitance").number("capacitance_integral")[0] for run in runs]
    assert each[0] != pytest.approx(each[1], rel=1e-3)
    pooled = runs[0].analyze("capacitance", runs[1:])
    assert pooled.number("capacitance")[0] == pytest.approx(np.mean(each), rel=1e-5)


def test_each_column_of_the_log_is_drawn_in_its_own_unit(tmp_path):
    hold = {"restraint": {"hold": {"kind": "position", "atoms": "Ar", "k": 1}}}
    run = decks.run(empty_capacitor(decks.nvt(4)) | hold, tmp_path / "slit")
    figure = run.analyze("thermo", columns="charge.*,voltage.*,restraint.*,field_work").plot()
    labels = [axes.get_ylabel() for axes in figure.axes]
    assert labels == ["charge (e)", "voltage (ε/e)", "restraint (σ)", "field work (ε)"]

    press = decks.nvt(4) | {"kind": "npt", "pressure": 1.0, "barostat_axes": "full"}
    run = decks.run(
        decks.salt(press, pairs=4, method="ewald", tolerance=0.01) | {"output": {"log_every": 1}},
        tmp_path / "cell",
    )
    labels = [axes.get_ylabel() for axes in run.analyze("thermo", columns="cell.*").plot().axes]
    assert labels == ["cell (σ)", "cell angle (°)"]


def test_a_ramp_of_the_voltage_is_kept_whole_and_warned_of(tmp_path):
    run = decks.run(empty_capacitor(decks.nvt(20, final_voltage={"low": -3, "top": 3})), tmp_path)
    assert any("mixes its voltages" in text for text in run.analyze("potential").warnings)
    found = run.analyze("capacitance", curve=True)
    assert found["voltage"][[0, -1]] == pytest.approx([2, 6])
    assert not any("mixes" in text for text in found.warnings)


def test_the_reports_g_of_r_is_against_the_slits_density(tmp_path):
    run = decks.run(empty_capacitor(decks.nvt(0)), tmp_path)
    (line,) = (one for one in charts.structure(ReportedRun(tmp_path)).lines if one.label == "Ar-Ar")
    assert line.y.any() and line.y == pytest.approx(run.analyze("rdf", bins=100)["Ar-Ar"])


def test_neither_walls_nor_solvent_flatten_a_plot_of_the_liquid(tmp_path):
    table = slits.slit(decks.nvt(8), pairs=1, tolerance=1e-2) | {"output": {"trajectory_every": 1}}
    table["species"]["Ar"] = decks.ION | {"count": 20, "charge": 0, "region": ["*", "*", [3, 7]]}
    run = decks.run(table, tmp_path)
    found = run.analyze("profile")
    solvent, ions = found.plot().axes
    assert found["Ar"].max() < solvent.get_ylim()[1] < 1.1 * found["Ar"].max() < found["low"].max()
    assert [line.get_label() for line in ions.lines] == ["cation", "anion"]
    reported = ReportedRun(tmp_path)
    for chart in charts.structure, charts.displacement:
        named = {name for line in chart(reported).lines for name in line.label.split("-")}
        assert named == {"cation", "anion", "Ar"}


def test_the_rise_of_the_charge_is_not_taken_for_its_fluctuation(tmp_path):
    """Two ions, in a thick solvent, drift towards the electrodes from when the voltage comes on."""
    stage = decks.nvt(100, 0.02, 0.001, thermostat="langevin", thermostat_time=0.1)
    off = stage | {"name": "off", "steps": 2, "voltage": {"top": -1}}
    table = slits.capacitor(off, stage, top={"voltage": 9}, pairs=1, side=4, tolerance=1e-2)
    for ion, xy, q in ("cation", 1, 1), ("anion", 3, -1):
        table["species"][ion] = decks.ION | {"count": 1, "charge": q, "positions": [xy, xy, 5]}
    run = decks.run(table | {"output": {"log_every": 2}}, tmp_path)
    kept, whole = (run.analyze("capacitance", skip=skip) for skip in (None, 0))
    assert kept.number("capacitance")[0] < whole.number("capacitance")[0] / 2
