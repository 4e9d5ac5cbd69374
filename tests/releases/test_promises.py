"""What each release offered is still there, and what it stored still opens."""

import json
import shutil
from pathlib import Path

import decks
import numpy as np
import pytest
from releases.keep import analysis_names, public_names

import essmd

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/names.json"))
RUNS = [path.parent for release in RELEASES for path in sorted(release.glob("*/deck.toml"))]
each_run = pytest.mark.parametrize("stored", RUNS, ids=lambda one: f"{one.parent.name}-{one.name}")

# Lines of a names.json that were changed on purpose. The changelog gives each an upgrade step.
CHANGED = {
    "deck.electrostatics.method defaults to rbe",
    "essmd convert source",  # a positional argument, whose name no user types
}


def promised(release):
    return set(json.loads((release / "names.json").read_text()))


@pytest.fixture
def kept(stored, tmp_path):
    """A copy, elsewhere than where it was run, as a user's might be."""
    return shutil.copytree(stored, tmp_path / stored.name)


def test_this_release_is_kept():
    assert HERE / essmd.__version__ in RELEASES and RUNS


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_no_public_name_has_gone(release, tmp_path):
    runs = {
        deck.parent.name: essmd.run(deck, tmp_path / deck.parent.name, threads=1).folder
        for deck in sorted(release.glob("*/deck.toml"))
    }
    assert promised(release) - public_names(runs, promised(release)) == CHANGED & promised(release)


@each_run
def test_a_finished_folder_opens_whole(kept):
    run = essmd.load(kept / "finished")
    moving = [stage["name"] for stage in run.summary["stages"] if stage["kind"] != "minimize"]
    logged = run.log["step"][np.isin(run.log["stage"], moving)]
    assert run.summary["status"] == "finished"
    assert {frame.step for frame in run.frames()} >= set(logged)

    deck = essmd.Deck.load(
        kept / "finished" / "deck.toml", set={"system.file": str(kept / "finished" / "final.xyz")}
    )
    energy = essmd.Simulation(deck).energy()
    assert energy["kinetic"] == pytest.approx(run.log["kinetic"][-1], rel=1e-9)
    # The box may have changed under NPT, and with it the modes.
    assert energy["potential"] == pytest.approx(run.log["potential"][-1], rel=2e-3)


@each_run
def test_a_finished_folder_gives_every_analysis_that_it_gave(stored, kept):
    gave = {name for name in promised(stored.parent) - CHANGED if f" of {kept.name}" in name}
    assert gave and gave - analysis_names(kept / "finished", kept.name, gave) == set()


@each_run
def test_a_finished_folder_is_resumed_without_loss(kept):
    before = essmd.load(kept / "finished")
    last, steps = before.summary["stages"][-1], before.log["step"]
    results = {path: path.read_bytes() for path in before.folder.glob("*.csv")}
    longer = f"--set=stage.{last['name']}.steps={last['steps'] + 20}"
    has_ramp = "final_temperature" in (kept / "deck.toml").read_text()  # which cannot be extended
    words = ["run", "deck.toml", "-o", "finished", "--resume", *[longer] * (not has_ramp)]
    done = decks.command(kept, *words)
    assert done.returncode == 0, done.stderr
    assert essmd.load(kept / "finished").log["step"][-1] == steps[-1] + 20 * (not has_ramp)
    assert all(path.read_bytes().startswith(text) for path, text in results.items())


@each_run
@pytest.mark.parametrize("deck", ["deck.toml", "stopped/deck.toml"])
def test_a_checkpoint_resumes_to_the_same_end(kept, deck):
    resumed = essmd.run(kept / deck, kept / "stopped", resume=True, threads=1)
    whole = essmd.load(kept / "finished")
    assert 0 < resumed.summary["resumed_from"] < whole.log["step"][-1]
    assert np.array_equal(resumed.log["step"], whole.log["step"])
    assert [frame.step for frame in resumed.frames()] == [frame.step for frame in whole.frames()]
    # Another CPU rounds otherwise, and samples other tiles of a batch list.
    scale = whole.log["kinetic"][-1]
    for column in ("kinetic", "potential"):
        assert resumed.log[column] == pytest.approx(whole.log[column], abs=2e-3 * scale)
