"""Runs on ranks, against the same runs in one process. Each count of ranks takes one mpirun."""

import pickle
import shutil
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import cells
import decks
import molecules
import numpy as np
import polar
import pytest
import slits
from decks import nve, nvt
from parallel import jobs
from parallel.comparing import assert_close, assert_same_run, machine
from parallel.jobs import OFTEN, Job

import essmd
from essmd.build.engine import build_engine
from essmd.deck.text.sources import shipped_decks
from essmd.output.checkpoint import load_checkpoint

COUNTS = (2, 3, 4, 8)
SELDOM = {"dynamics.dynamic_stage._MIGRATION_STRIDE": 80}
NO_WARNING = {"forces.pair.rank_lists._CAUTION": 0.0}  # so lists go stale
THIN_SKINS = {"build.forces.pair_terms._WIDER_ON_RANKS": 1.0}  # so lists run out in 100 steps
FOLLOWED = {"forces.pair.pair_term._RUNNING_FROM": {"stiff": 0, "soft": 0}}
OUTPUT = {"log_every": 25, "trajectory_every": 30, "current_every": 20, "stress_every": 40}
DCD = {"trajectory_format": "dcd", "trajectory_velocities": True}


def job(table, constants=None, precision="double", output=None, **options):
    table = table | {"precision": precision, "output": OUTPUT | (output or {})}
    return Job(essmd.Deck.from_dict(table), OFTEN | (constants or {}), **options)


def shipped():
    """All but the largest and the labs', which have nothing that the rest lack."""
    for name in shipped_decks():
        changes = {"stage.*.steps": 4, "precision": "double", "seed": 1}
        if name == "charged-rod":  # its beads are 20 apart, and rounding would decide the pair
            changes["electrostatics.cutoff"] = 19.5
        deck = essmd.Deck.load(name, set=changes)
        is_small = sum(one.count or 0 for one in deck.species.values()) <= 5000
        # A batch list's sample depends on the ranks.
        if is_small and not name.startswith(("lab-", "batch-list")):
            yield name, Job(deck)


def hot(steps=100, **more):
    return nve(steps, 0.004, temperature=3.0, **more)


def water(*stages, **electrostatics):
    return decks.water(*stages, count=100, **electrostatics)


MINIMIZE = {"kind": "minimize", "steps": 25}
NPT = nvt(45, 2.0, 298, kind="npt", pressure=1.0, barostat_time=400.0)
EVERY_STAGE = water(MINIMIZE, NPT, nve(40, 2.0, bath="matched", volume="mean"), batch=20)
# Each stage ends between two far steps, and so do most rows and frames.
FAR_STEPS = water(
    MINIMIZE,
    NPT | {"timestep": 1.0, "far_steps": 4},
    nve(41, 1.0, temperature=900, velocities="draw", far_steps=3),
    method="rbe",
    cutoff=7.0,
)
ONE_SPOT = decks.salt(hot(), pairs=1, box=30.0, cutoff=6.0)

FILM = decks.salt(hot(60), pairs=200, box=[9.0, 9.0, 45.0], method="pme")
FILM["species"] = {
    name: one | {"region": ["*", "*", [3, 12]]} for name, one in FILM["species"].items()
}
# Long enough for most of a rank's pairs to need no ghosts.
LONG = decks.salt(MINIMIZE, hot(60, far_steps=4), pairs=500, box=[6.0, 6.0, 100.0], method="pme")
GROMACS = Path(decks.__file__).parent / "structures/gromacs"
IMPORTED = {
    "units": "real",
    "seed": 1,
    "system": {"file": GROMACS / "conf.gro", "topology": GROMACS / "topol.top"},
    "lennard_jones": {"cutoff": 8.0},
    "electrostatics": {"method": "pme"},
    "stage": [MINIMIZE, nve(100, 0.2, temperature=300, far_steps=2)],
}


CRYSTAL = essmd.Deck.load("solid-electrolyte", set={"system.replicate": 3}).to_dict()
CRYSTAL["stage"] = [nvt(10, 2.0, 1000), nve(100, 2.0)]  # a perfect lattice has no forces to compare

# Most have one stage, so that the checkpoint before the last has the first forces.
ON_EVERY_COUNT = {
    "rigid": job(water(nve(100, 0.5, temperature=298), batch=20)),
    "mixed": job(decks.salt(hot(), batch=30), SELDOM | THIN_SKINS, "mixed"),
    "stale": job(decks.salt(hot(), batch=30), SELDOM | NO_WARNING),
    "empty": job(ONE_SPOT),
    "near-steps": job(decks.salt(hot(far_steps=4), method="pme"), SELDOM),
    "tilted-crystal": job(CRYSTAL),
    "electrodes-nve": job(slits.capacitor(nve(100, 0.002, temperature=1.0))),
    "dipoles-nve": job(polar.solution(MINIMIZE, nve(100, 0.002, temperature=1.0), cutoff=3.2)),
    "imported": job(IMPORTED),
}
ON_ONE_COUNT = {
    "every-stage": job(EVERY_STAGE, output=DCD),
    "followed": job(decks.salt(hot(), batch=30), FOLLOWED),
    "threads": job(decks.salt(hot(40), pairs=800, box=20.0), threads=2),
    "csvr-ewald": job(decks.salt(nvt(100), method="ewald")),
    "langevin-pme": job(decks.salt(nvt(100, thermostat="langevin"), method="pme")),
    "nose-hoover-independent": job(
        decks.salt(
            nvt(100, thermostat="nose-hoover"),
            batch=50,
            sampling="independent",
            splitting="gaussian",
        )
    ),
    "uncharged": job(decks.argon(hot())),
    "rigid-mixed": job(water(nve(100, 0.5, temperature=298), batch=20), precision="mixed"),
    "empty-pme": job(ONE_SPOT | {"electrostatics": {"method": "pme", "bjerrum_length": 2.0}}),
    "far-steps": job(FAR_STEPS),
    "far-langevin": job(decks.salt(nvt(100, thermostat="langevin", far_steps=4), method="pme")),
    "hurried": job(decks.salt(nve(96, 0.002, temperature=300, far_steps=8), method="pme")),
} | dict(shipped())
HELD = MINIMIZE, NPT | {"timestep": 1.0, "far_steps": 2}, nve(20, 1.0)
ON_ONE_COUNT |= {
    "constraints-and-sites": job(
        molecules.every_site(*HELD) | {"electrostatics": {"method": "pme"}}
    ),
    "general-cell": job(
        cells.salt(
            nvt(60, kind="npt", pressure=1.0, barostat_axes="full"), cell=cells.GENERAL, batch=40
        )
    ),
    "narrow-cell": job(cells.in_cell(decks.water(*HELD, count=9, method="pme"), cells.TILTED)),
    "dipoles": job(
        polar.solution(MINIMIZE, nvt(30, 0.002, far_steps=2), nve(20, 0.002), cutoff=3.2, batch=50)
    ),
    "electrodes": job(slits.capacitor(MINIMIZE, hot(40, final_voltage={"top": 4}))),
    "piston": job(slits.slit(MINIMIZE, nvt(40, kind="npt", pressure=1.0, barostat_time=2.0))),
    "restraints": job(molecules.restrained(*HELD)),
    "rigid-molecules": job(molecules.carbon_dioxide(*HELD) | {"electrostatics": {"method": "pme"}}),
}
CASES = ON_EVERY_COUNT | ON_ONE_COUNT | {"long": job(LONG)}
RUNS = [(count, name) for count in COUNTS for name in ON_EVERY_COUNT]
RUNS += [((3, 2, 2, 4, 2)[n % 5], name) for n, name in enumerate(ON_ONE_COUNT)]
RUNS += [(2, "long")]

RESUMED = job(EVERY_STAGE, FOLLOWED, "mixed", DCD)
HALF_WAY = replace(CASES["every-stage"], stop_every=50, once=True)
UNBROKEN = job(decks.salt(hot(), pairs=61, batch=30, cutoff=2.0))
SHELL = {"method": "ewald", "cutoff": 4.5, "core_cutoff": 1.5, "shell_fraction": 0.25}
THINNED = job(decks.salt(hot(40), **SHELL))
FROZEN = job(decks.salt(nve(4, 1e-12, bath="none"), **SHELL), output={"log_every": 1})
MORE = {
    2: {
        "unbroken": RESUMED,
        "broken": replace(RESUMED, stop_every=17),
        "half-way": HALF_WAY,
        "long-broken": replace(CASES["long"], stop_every=17),
        "thinned": THINNED,
        "thinned-broken": replace(THINNED, stop_every=17),
        "frozen": FROZEN,
        "far-unwatched": job(FAR_STEPS, precision="mixed", output=dict.fromkeys(OUTPUT, 0)),
        "far-broken": job(FAR_STEPS, precision="mixed", output={"log_every": 1}, stop_every=17),
        "far-half-way": replace(CASES["far-steps"], stop_every=52, once=True),
    },
    3: {"from-1": CASES["every-stage"], "from-2": CASES["every-stage"]},
    4: {"watched": replace(UNBROKEN, stop_every=60, watch_memory=True), "film": job(FILM)},
    8: {},
}


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    @cache
    def folder_of(name):
        folder = tmp_path_factory.mktemp("alone")
        jobs.run(HALF_WAY if name == "half-way" else replace(CASES[name], threads=1), folder)
        return folder

    return folder_of


@pytest.fixture(scope="module")
def on_ranks(mpirun, alone, tmp_path_factory):
    @cache
    def results(count):
        folder = tmp_path_factory.mktemp(f"ranks-{count}")
        if count == 3:
            shutil.copytree(alone("half-way"), folder / "from-1")
            shutil.copytree(on(2).folder / "half-way", folder / "from-2")
        work = {name: CASES[name] for ranks, name in RUNS if ranks == count} | MORE[count]
        return folder, jobs.launch(mpirun, folder, count, work, two_machines=count == 2)

    def on(count):
        folder, done = results(count)
        assert done.returncode == 0, done.stderr
        seen = pickle.loads((folder / "seen.pickle").read_bytes())
        return SimpleNamespace(folder=folder, seen=seen)

    return on


@pytest.mark.parametrize(("count", "name"), RUNS)
def test_ranks_match_one_process(on_ranks, alone, count, name):
    folder, deck = on_ranks(count).folder / name, CASES[name].deck
    summary = essmd.load(folder).summary
    assert summary["ranks"] == np.prod(summary["domains"]) == count
    at_first, at_last = (1e-11, 1e-8) if deck.precision == "double" else (1e-5, 2e-3)
    if name == "followed":  # each search sums the energy afresh, and ranks search at other steps
        at_last = 2e-3
    if len(deck.stages) == 1:
        first = (machine(one, "checkpoint.previous.npz") for one in (folder, alone(name)))
        assert_close(*(one["forces"] for one in first), at_first, "the first forces")
    assert_same_run(folder, alone(name), at_last)


@pytest.mark.parametrize("count", COUNTS)
def test_those_runs_take_the_rare_paths(on_ranks, count):
    run = on_ranks(count)
    assert run.seen["stale"][0]["stale"] > 0
    assert run.seen["mixed"][0]["searches"] > 3  # the start and two migrations make three
    first, last = (
        machine(run.folder / "stale", name)["owners"]
        for name in ("checkpoint.previous.npz", "checkpoint.npz")
    )
    assert (first != last).any()
    assert count == 2 or len(set(machine(run.folder / "empty")["owners"])) < count
    if count == 3:  # bricks thinner than the cutoff
        summary = essmd.load(run.folder / "rigid").summary
        side = machine(run.folder / "rigid")["state"]["box"][0]
        assert side / max(summary["domains"]) < summary["electrostatics"]["cutoff"]


@pytest.mark.parametrize("count", COUNTS)
def test_a_step_makes_two_sums(on_ranks, count):
    for facts in on_ranks(count).seen["rigid"]:
        assert 100 <= facts["traffic"]["modes"][0] <= 102  # and the stage's start makes a few
        assert 100 <= facts["traffic"]["energies"][0] <= 102


def test_the_same_count_resumes_with_the_same_bytes(on_ranks):
    run = on_ranks(2)
    assert run.seen["broken"][0]["stops"] >= 6  # so at least one in each stage
    for name in ("energy.csv", "current.csv", "stress.csv", "trajectory.dcd", "final.xyz"):
        broken, unbroken = (run.folder / one / name for one in ("broken", "unbroken"))
        assert broken.read_bytes() == unbroken.read_bytes(), name


def test_no_look_or_stop_between_far_steps_changes_a_byte(on_ranks):
    run = on_ranks(2)
    broken, unwatched = (run.folder / one / "final.xyz" for one in ("far-broken", "far-unwatched"))
    assert run.seen["far-broken"][0]["stops"] >= 6
    assert broken.read_bytes() == unwatched.read_bytes()


def facts_of(on_ranks, name):
    return on_ranks(next(count for count, case in RUNS if case == name)).seen[name]


@pytest.mark.parametrize("name", ["near-steps", "far-langevin"])
def test_only_far_steps_sum_over_the_ranks_and_each_twice(on_ranks, name):
    for facts in facts_of(on_ranks, name):
        assert 25 <= facts["traffic"]["modes"][0] <= 32  # and the first few steps, with no forecast
        assert 25 <= facts["traffic"]["energies"][0] <= 27


@pytest.mark.parametrize("name", ["near-steps", "far-steps", "hurried"])
def test_no_list_runs_out_between_far_steps(on_ranks, name):
    assert 0.5 < max(facts["most_used"] for facts in facts_of(on_ranks, name)) <= 1


def test_atoms_too_fast_for_a_forecast_are_watched_at_every_step(on_ranks):
    assert facts_of(on_ranks, "hurried")[0]["traffic"]["modes"][0] > 90


def test_between_machines_pairs_are_summed_while_the_ghosts_travel(on_ranks):
    run = on_ranks(2)
    assert all(facts["early"] >= 45 for facts in run.seen["long"])
    assert decks.outputs(run.folder / "long") == decks.outputs(run.folder / "long-broken")


def test_a_film_is_shared_out_evenly(on_ranks):
    owned = np.bincount(machine(on_ranks(4).folder / "film")["owners"], minlength=4)
    assert owned.max() < 1.25 * owned.mean()


def test_another_count_resumes_between_far_steps(on_ranks, alone, tmp_path):
    folder = shutil.copytree(on_ranks(2).folder / "far-half-way", tmp_path / "run")
    run = essmd.run(CASES["far-steps"].deck, folder, resume=True, threads=1)
    assert run.summary["resumed_from"] % 4
    assert_same_run(folder, alone("far-steps"), 1e-8)


def test_a_batch_list_on_ranks_is_unbiased_and_resumes(on_ranks):
    folder = on_ranks(2).folder
    log = essmd.load(folder / "frozen").log
    noise = (log["total_estimate"] - log["total"])[1:]  # every tile comes once in four steps
    assert abs(noise.mean()) < 1e-6 * noise.std()
    assert decks.outputs(folder / "thinned") == decks.outputs(folder / "thinned-broken")


def test_another_count_takes_over_a_batch_lists_estimate(on_ranks):
    folder, engine = on_ranks(2).folder / "thinned", build_engine(THINNED.deck, 1)
    engine.restore(load_checkpoint(folder / "checkpoint.npz")["engine"])
    wanted = essmd.load(folder).log["total_estimate"][-1]
    assert engine.observe().total_estimate == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize("name", ["from-1", "from-2"])
def test_another_count_resumes(on_ranks, alone, name):
    folder = on_ranks(3).folder / name
    assert 0 < essmd.load(folder).summary["resumed_from"] < 45
    assert_same_run(folder, alone("every-stage"), 1e-8)


def test_one_process_resumes_without_mpi4py(on_ranks, alone, tmp_path, monkeypatch, caplog):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    caplog.set_level("INFO", "essmd")
    folder = shutil.copytree(on_ranks(2).folder / "half-way", tmp_path / "run")
    essmd.run(HALF_WAY.deck, folder, resume=True, threads=1)
    assert "2 ranks, and this is" in caplog.text
    assert_same_run(folder, alone("every-stage"), 1e-8)


def test_no_rank_keeps_the_whole_state(on_ranks):
    """In a fresh run, and in a resumed one."""
    assert [facts["whole_arrays"] for facts in on_ranks(4).seen["watched"]] == [[0, 0]] * 4
    held = {"state": {"positions": np.zeros((12_345, 3))}}
    assert jobs.whole_arrays(12_345) == len(held)
