import csv
import io
import json
import shutil

import decks
import MDAnalysis
import numpy as np
import pytest
from click.testing import CliRunner
from essmd.cli.analyze import analyze
from MDAnalysis.analysis.msd import EinsteinMSD
from MDAnalysis.analysis.rdf import InterRDF

import essmd

OUTPUT = {"log_every": 10, "trajectory_every": 20, "current_every": 5, "stress_every": 5}


def salt(seed=1, temperature=1.0, steps=800, **output):
    stages = decks.MINIMIZE, decks.nvt(100, 0.005, temperature), decks.nve(steps)
    table = decks.salt(*stages, pairs=32, box=6.0, method="ewald")
    return table | {"seed": seed, "output": OUTPUT | output}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    tables = {
        "a": salt(trajectory_velocities=True),
        "b": salt(2, steps=600),
        "hot": salt(temperature=2.0),
        "bare": salt(3, steps=50, trajectory_every=0, current_every=0, stress_every=0),
    }
    for name, table in tables.items():
        decks.run(table, folder / name)
    return folder


@pytest.fixture
def invoke(runs, monkeypatch):
    monkeypatch.chdir(runs)
    return lambda *arguments: CliRunner().invoke(analyze, arguments, catch_exceptions=False).stdout


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def universe(run, unwrapped=False):
    frames = [frame for frame in run.frames() if frame.stage == "nve"]
    positions = np.array([f.unwrapped if unwrapped else f.positions for f in frames])
    found = MDAnalysis.Universe.empty(positions.shape[1])
    found.add_TopologyAttr("name", frames[0].species)
    return found.load_new(positions, order="fac", dimensions=[*frames[0].box, 90, 90, 90])


@pytest.mark.parametrize("reach", [3.0, 1.1], ids=["all pairs", "by tree"])
def test_the_rdf_and_coordination_agree_with_mdanalysis(runs, reach):
    run = essmd.load(runs / "a")
    ours, atoms = run.analyze("rdf", reach=reach, bins=30), universe(run)
    for a, b in (("cation", "anion"), ("anion", "anion")):
        groups = (atoms.select_atoms(f"name {name}") for name in (a, b))
        like = (1, 1) if a == b else None
        theirs = InterRDF(*groups, nbins=30, range=(0, reach), exclusion_block=like).run().results
        assert ours["r"] == pytest.approx(theirs.bins)
        assert ours[f"{a}-{b}"] == pytest.approx(theirs.rdf, rel=1e-3)  # single precision, in both
        within = (np.cumsum(theirs.count) - theirs.count / 2) / (32 * len(atoms.trajectory))
        assert ours[f"coordination.{a}-{b}"] == pytest.approx(within, rel=1e-3)


def test_the_msd_agrees_with_mdanalysis(runs):
    run = essmd.load(runs / "a")
    theirs = EinsteinMSD(universe(run, unwrapped=True), "name anion", fft=False).run().results
    ours = run.analyze("msd")
    assert ours["anion"] == pytest.approx(theirs.timeseries, rel=1e-5)
    assert ours["time"] == pytest.approx(0.1 * np.arange(40))


def test_the_command_keeps_data_and_remarks_apart(runs, tmp_path):
    plot = tmp_path / "d.png"
    done = decks.command(runs, "analyse", "diffusion", "a", "--viscosity=1", "--plot", plot)
    assert done.stdout.startswith("run,stage,quantity,species,value,error,unit\na,nve,diffusion,")
    assert len(rows_of(done.stdout)) == 4 and plot.read_bytes().startswith(b"\x89PNG")
    for remark in ("is fitted from", "too short for diffusion", "not hold for an implicit solvent"):
        assert remark in done.stderr


def test_curves_lead_with_their_own_columns(invoke):
    assert invoke("rdf", "a", "b").startswith("r,cation-cation,cation-anion,anion-anion,coord")
    assert invoke("vacf", "a").startswith("time,cation,anion,error.cation,")
    assert invoke("viscosity", "a", "--curve").startswith("time,viscosity,error.viscosity\n0,0,")
    rows = rows_of(invoke("thermo", "a", "hot", "--columns", "total,temperature.*"))
    assert list(rows[0]) == ["time", "total", "temperature.cation", "temperature.anion", "run"]
    assert [row["run"] for row in rows] == ["a"] * 81 + ["hot"] * 81


def test_replicas_pool_to_the_mean_of_all_their_rows(runs, invoke):
    logs = [decks.last_stage(essmd.load(runs / name))[1]["pressure"] for name in "ab"]
    rows = json.loads(invoke("thermo", "a", "b", "--json"))["rows"]
    (row,) = (row for row in rows if row["quantity"] == "pressure")
    assert (row["run"], row["value"]) == ("a + b", pytest.approx(np.concatenate(logs).mean()))


def test_a_sweep_is_one_table_and_one_plot(runs):
    key = "stage.nvt.temperature"
    sweep = essmd.load(runs / "hot").analyze("diffusion", [runs / "a"], each=True, with_keys=key)
    cations = (sweep["quantity"] == "diffusion") & (sweep["species"] == "cation")
    assert sweep[key][cations].tolist() == [2, 1]
    axes = sweep.plot().axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == (key, "diffusion (σ²/τ)")
    assert axes.lines[0].get_ydata().tolist() == sweep["value"][cations][::-1].tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("thermo a hot", r"differ in stage.nvt.temperature \(1.0 and 2.0\).*--each"),
        ("thermo a b ./a", "are clones"),
        ("thermo nowhere", "has no summary.json"),
        ("rdf bare", "Set output.trajectory_every"),
        ("vacf b", "Set output.trajectory_velocities"),
        ("viscosity bare", "Set output.stress_every"),
        ("conductivity bare", "Set output.current_every"),
        ("dielectric a", "no polar molecules"),
        ("msd a --skip 3.9", "too short: this needs 3 frames, and it has 2"),
        ("msd a --skip 4", "lasts 4 τ"),
        ("msd a --skip 1ps", "lj units"),
        ("msd a --stage minimize", "Choose from nvt, nve"),
        ("diffusion a --fit 2:1", "a time and a later one"),
        ("diffusion a --fit 1:50", "from 0 to 3.9 in steps of 0.1"),
        ("diffusion a --viscosity 0", "above zero"),
        ("rdf a --reach 3.1", "at most half the shortest side, 3 σ"),
        ("rdf a --bins 0", "whole number"),
        ("rdf a --pairs Na-Cl", "Join two of cation, anion"),
        ("rdf a --plot rdf.txt", "must end in .png"),
        ("thermo a --columns heat", "Choose from step, temperature"),
        ("thermo a --with system.bx", "Did you mean system.box"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_fix(invoke, arguments, message):
    with pytest.raises(essmd.InputError, match=message):
        invoke(*arguments.split())


@pytest.mark.parametrize(
    "wrong",
    [{"each": "no"}, {"curve": "no"}, {"bins": True}, {"others": 3}, {"others": [3]}, {"pairs": 3}],
)
def test_an_argument_of_the_wrong_type_is_refused_by_name(runs, wrong):
    with pytest.raises(essmd.InputError, match=f"{min(wrong)}: must be"):
        essmd.load(runs / "a").analyze("rdf", **wrong)


def test_a_folder_in_mid_write_is_analysed_with_its_verdict(runs, tmp_path):
    folder = shutil.copytree(runs / "a", tmp_path / "going")
    for name in ("energy.csv", "trajectory.xyz", "stress.csv"):
        text = (folder / name).read_bytes()
        (folder / name).write_bytes(text[: len(text) * 2 // 3])
    summary = json.loads((folder / "summary.json").read_text())
    summary |= {"status": "stopped", "verdict": "bad", "warnings": ["It boiled."]}
    (folder / "summary.json").write_text(json.dumps(summary))
    found = essmd.load(folder).analyze("diffusion")
    assert found.number("diffusion", "anion")[0] > 0 and "has not finished" in found.notes[-1]
    assert found.warnings[-1] == "the verdict on the run is bad. It boiled."


def test_a_folders_name_stays_text(runs, invoke, tmp_path):
    name = '=1+1,"<b>$\\x$'
    shutil.copytree(runs / "a", runs / name)
    rows = rows_of(invoke("viscosity", name, "--plot", str(tmp_path / "v.svg")))
    assert rows[0]["run"] == "'" + name
    run = essmd.load(runs / name)
    for page in (run._repr_html_(), run.analyze("msd")._repr_html_()):
        assert "&lt;b&gt;" in page and "<b>" not in page


def test_a_result_reads_well_in_a_notebook(runs):
    run = essmd.load(runs / "a")
    assert " ± " in repr(run.analyze("conductivity"))
    rdf = run.analyze("rdf", pairs="anion-cation", fit=(1, 2))
    assert "200 rows of r, anion-cation" in repr(rdf) and "--fit has no effect" in rdf.notes[0]
    assert rdf.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_molality_that_whole_ions_miss_is_noted(tmp_path):
    table = decks.water(decks.MINIMIZE, decks.nvt(20, 1.0, 298), count=125)
    table["salt"] = {"NaCl": {"cation": "Na", "anion": "Cl", "molality": 1.0}}
    table["output"] = {"log_every": 2}
    found = decks.run(table, tmp_path).analyze("thermo", with_keys="salt.NaCl.molality")
    assert set(found["salt.NaCl.molality"]) == {1.0}
    assert f"whole ions made it {2 / (125 * 0.018015):.3f}." in " ".join(found.notes)
