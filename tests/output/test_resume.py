import json
import shutil

import decks
import numpy as np
import pytest

import essmd
from essmd.kernels import usable_simd
from essmd.output.checkpoint import load_checkpoint, save_checkpoint
from essmd.output.folder import RunFolder
from essmd.runner import Runner

OUTPUT = {"log_every": 7, "trajectory_every": 20, "checkpoint_every": 50}


def run_for(steps, table, folder, threads=1):
    deck = essmd.Deck.from_dict(table)
    return Runner(deck, folder, decks.StopAfter(steps), threads=threads).run(
        resume=True, force=False
    )


def simple(steps=200, **changes):
    return decks.salt(decks.nvt(60), decks.nve(steps)) | {"output": OUTPUT} | changes


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return decks.outputs(decks.run(simple(), tmp_path_factory.mktemp("unbroken")).folder)


@pytest.mark.parametrize(
    ("electrostatics", "thermostat", "bath"),
    [
        ({}, "csvr", "uniform"),
        ({"batch": 20}, "langevin", "matched"),
        (
            {"batch": 90, "sampling": "independent", "splitting": "gaussian"},
            "nose-hoover",
            "uniform",
        ),
        ({"method": "ewald"}, "csvr", "none"),
        ({"method": "pme"}, "langevin", "uniform"),
    ],
)
def test_the_same_bytes_across_stops_and_thread_counts(tmp_path, electrostatics, thermostat, bath):
    stages = (
        {"kind": "minimize", "steps": 45},
        decks.nvt(130, 2.0, 298, thermostat=thermostat),
        decks.nve(125, 2.0, bath=bath, target_energy="mean"),
    )
    table = decks.water(*stages, count=700, **electrostatics) | {"output": OUTPUT}
    ion = {"count": 40, "mass": 30, "sigma": 3.0, "epsilon": 0.1}
    table["species"] |= {"Na": ion | {"charge": 1}, "Cl": ion | {"charge": -1, "sigma": 3.5}}
    whole = decks.run(table, tmp_path / "whole")

    for steps, threads in [(0, 2), (17, 3), (28, 2), (1, 1), (71, 7), (58, 2), (1, 3), (99, 2)]:
        assert run_for(steps, table, tmp_path / "parts", threads).summary["status"] == "stopped"
    parts = decks.run(table, tmp_path / "parts", resume=True, threads=2)
    assert decks.outputs(parts.folder) == decks.outputs(whole.folder)
    assert parts.summary["resumed_from"] > 130 and whole.summary["resumed_from"] is None
    for ours, theirs in zip(parts.summary["stages"], whole.summary["stages"], strict=True):
        timings = {"ms_per_step": 0, "seconds_by_part": 0}
        assert ours | timings == theirs | timings


def test_output_intervals_never_change_the_run(tmp_path):
    stages = decks.MINIMIZE, decks.nvt(300), decks.nve(1200, target_energy="mean")
    results = [
        decks.run(
            decks.salt(*stages) | {"output": dict.fromkeys(OUTPUT, every)}, tmp_path / str(every)
        )
        for every in (7, 100, 0)
    ]
    assert len({(result.folder / "final.xyz").read_bytes() for result in results}) == 1
    often, seldom, never = (set((r.folder / "energy.csv").read_text().split()) for r in results)
    assert never < often and never < seldom and len(often & seldom) == len(never) + 2
    assert not list(results[2].frames())


@pytest.mark.parametrize("first", [0, 87, 80, 140])
def test_extending_a_run_equals_running_it_whole(tmp_path, unbroken, first):
    assert decks.run(simple(first), tmp_path).log["step"][-1] == 60 + first
    assert decks.run(simple(), tmp_path, resume=True).summary["resumed_from"] == 60 + first
    assert decks.outputs(tmp_path) == unbroken
    assert essmd.Deck.load(tmp_path / "deck.toml").stages[-1].steps == 200


def test_an_extension_that_stops_is_no_longer_finished(tmp_path):
    decks.run(simple(50), tmp_path)
    assert run_for(10, simple(), tmp_path).summary["status"] == "stopped"
    assert not (tmp_path / "final.xyz").exists()


def test_resuming_a_complete_run_changes_nothing(tmp_path):
    decks.run(simple(), tmp_path)
    before = contents(tmp_path)
    assert decks.run(simple(), tmp_path, resume=True).summary["status"] == "finished"
    assert contents(tmp_path) == before


def test_a_drawn_seed_is_kept(tmp_path):
    table = {key: value for key, value in simple().items() if key != "seed"}
    seed = run_for(90, table, tmp_path / "a").summary["seed"]
    decks.run(table, tmp_path / "a", resume=True)
    decks.run(table | {"seed": seed}, tmp_path / "b")
    assert decks.outputs(tmp_path / "a") == decks.outputs(tmp_path / "b")


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"seed": 2}, "seed"),
        ({"species.anion.sigma": 1.1}, "species.anion.sigma"),
        ({"electrostatics.batch": 30}, "electrostatics.batch"),
        ({"precision": "double"}, "precision"),
        ({"stage.nvt.steps": 70}, "stage.nvt.steps"),
        ({"stage.nve.steps": 5}, "stage.nve.steps"),
    ],
)
@pytest.mark.parametrize("steps", [100, 1000], ids=["stopped", "finished"])
def test_changed_physics_is_refused_by_name(tmp_path, change, key, steps):
    run_for(steps, simple(), folder := tmp_path / "out")
    before = contents(folder)
    deck = essmd.Deck.load(decks.write_deck(tmp_path / "deck.toml", simple()), set=change)
    with pytest.raises(essmd.InputError, match=f" {key}: "):
        essmd.run(deck, folder, resume=True)
    assert contents(folder) == before


def test_the_structure_file_may_go_but_not_change(tmp_path, liquid_salt):
    start = shutil.copy(liquid_salt, tmp_path / "start.xyz")
    table = decks.from_file(simple(), start)
    run_for(100, table, tmp_path / "out")
    start.write_text(start.read_text().replace("10.0", "10.1"))
    with pytest.raises(essmd.InputError, match=r"system\.file.*is not what the run"):
        decks.run(table, tmp_path / "out", resume=True)
    start.unlink()
    assert decks.run(table, tmp_path / "out", resume=True).summary["status"] == "finished"


def test_a_torn_tail_is_trimmed(tmp_path, unbroken):
    run_for(130, simple(), tmp_path)
    for name in ("energy.csv", "trajectory.xyz", ".essmd-partial.checkpoint.npz"):
        with (tmp_path / name).open("a") as stream:
            stream.write("nve,131,0.6")
    assert essmd.load(tmp_path).log["step"][-1] == 126
    decks.run(simple(), tmp_path, resume=True)
    assert decks.outputs(tmp_path) == unbroken
    assert not list(tmp_path.glob("*partial*"))


def flip_a_bit(data):
    middle = len(data) // 2
    return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]


@pytest.mark.parametrize("damage", [flip_a_bit, lambda data: data[:-900], lambda data: b""])
def test_a_damaged_checkpoint_gives_way_to_the_one_before(tmp_path, unbroken, damage, caplog):
    run_for(130, simple(), tmp_path)
    path = tmp_path / "checkpoint.npz"
    path.write_bytes(damage(path.read_bytes()))
    assert decks.run(simple(), tmp_path, resume=True).summary["resumed_from"] == 100
    assert "checkpoint.npz is damaged" in caplog.text
    assert decks.outputs(tmp_path) == unbroken


@pytest.mark.parametrize("pattern", ["checkpoint*", "energy.csv", "trajectory.xyz"])
def test_a_run_that_cannot_be_resumed_is_left_as_it_is(tmp_path, pattern):
    run_for(130, simple(), tmp_path)
    for path in tmp_path.glob(pattern):
        path.write_bytes(path.read_bytes()[:100])
    before = contents(tmp_path)
    with pytest.raises(essmd.InputError, match=f"{pattern[:6]}.*force=True"):
        decks.run(simple(), tmp_path, resume=True)
    assert contents(tmp_path) == before


def rewrite_checkpoint(folder, **changes):
    with np.load(folder / "checkpoint.npz", allow_pickle=False) as archive:
        np.savez(folder / "checkpoint.npz", **dict(archive) | changes)


def test_a_checkpoint_from_before_a_key_existed_still_resumes(tmp_path, unbroken):
    run_for(130, simple(), tmp_path)
    older = load_checkpoint(tmp_path / "checkpoint.npz")
    del older["deck"]["output"]["trajectory_format"], older["deck"]["stage"][0]["volume"]
    save_checkpoint(RunFolder(tmp_path), older)
    decks.run(simple(), tmp_path, resume=True)
    assert decks.outputs(tmp_path) == unbroken


def test_a_checkpoint_is_versioned_and_checksummed(tmp_path):
    run_for(130, simple(), tmp_path)
    with np.load(tmp_path / "checkpoint.npz", allow_pickle=False) as archive:
        assert archive["format"] == 2
        assert json.loads(archive["contents"].tobytes())["deck"]["seed"] == 1
    rewrite_checkpoint(tmp_path, format=3)
    with pytest.raises(essmd.InputError, match=r"format 3.*Upgrade"):
        decks.run(simple(), tmp_path, resume=True)
    rewrite_checkpoint(tmp_path, format=2, **{"engine.state.positions": np.zeros((128, 3))})
    assert decks.run(simple(), tmp_path, resume=True).summary["resumed_from"] == 100


@pytest.mark.skipif(len(usable_simd()) < 2, reason="this CPU runs only one build")
def test_another_kind_of_cpu_resumes_with_a_note(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("ESSMD_SIMD", usable_simd()[0])
    run_for(130, simple(), tmp_path)
    monkeypatch.setenv("ESSMD_SIMD", "baseline")
    with caplog.at_level("INFO", "essmd"):
        summary = decks.run(simple(), tmp_path, resume=True).summary
    assert (summary["status"], summary["verdict"]) == ("finished", "ok")
    assert "bits will differ" in caplog.text
