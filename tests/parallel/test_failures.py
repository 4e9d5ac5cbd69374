"""Whatever goes wrong ends every rank, with one message and the right exit code."""

import json
import os
import signal
import sys
import time

import decks
import pytest

import essmd
from essmd.parallel.launch import launched_as

ESSMD = decks.COMMAND
SHORT = decks.argon(decks.nvt(20))
ENDLESS = decks.argon(decks.nvt(10**8))
NO_MPI4PY = "import sys; sys.modules['mpi4py'] = None"


def after(preamble):
    """The command, in a process that has first run some code."""
    return sys.executable, "-c", f"{preamble}\nfrom essmd.cli.main import main; main()"


def errors(done):
    assert "Traceback" not in done.stderr, done.stderr
    return [line for line in done.stderr.splitlines() if line.lower().startswith("error:")]


def status(folder):
    return essmd.load(folder / "deck.out").summary["status"]


@pytest.fixture
def folder(tmp_path):
    decks.write_deck(tmp_path / "deck.toml", SHORT)
    return tmp_path


def test_a_deck_on_standard_input(mpirun, folder):
    text = (folder / "deck.toml").read_text()
    done = mpirun(folder, "-n", 2, *ESSMD, "run", "-", "--json", stdin=text)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["ranks"] == 2
    assert done.stderr.count("Results are in") == 1


def test_other_commands_answer_once(mpirun, folder):
    done = mpirun(folder, "-n", 2, *ESSMD, "--version")
    assert (done.returncode, done.stdout.count("essmd")) == (0, 1)


@pytest.mark.parametrize("words", [("--set", "stage.nvt.steps=-1"), ("--fast",)])
def test_bad_input(mpirun, folder, words):
    done = mpirun(folder, "-n", 2, *ESSMD, "run", "deck.toml", *words)
    assert (done.returncode, len(errors(done))) == (2, 1)
    assert not (folder / "deck.out").exists()


@pytest.mark.parametrize("far_steps", [1, 4])
def test_a_blow_up_on_one_rank_reads_as_in_one_process(mpirun, folder, far_steps):
    positions, velocities = [[2, 2, 2], [4, 2, 2], [15, 9, 9]], [[0, 0, 0]] * 2 + [[900, 0, 0]]
    start = decks.write_xyz(folder / "start.xyz", ["Ar"] * 3, positions, 20, velocities)
    table = decks.from_file(decks.argon(decks.nve(10, far_steps=far_steps)), start)
    table["lennard_jones"] = {"long_range": "ewald", "cutoff": 2.5}  # so that some force is far
    with pytest.raises(essmd.UnstableError, match=r"step 1, .*atom 3") as alone:
        decks.run(table, folder / "alone")
    done = mpirun(folder, "-n", 2, *ESSMD, "run", decks.write_deck(folder / "deck.toml", table))
    assert (done.returncode, errors(done)) == (3, [f"error: {alone.value}"])
    assert status(folder) == "failed"


@pytest.mark.parametrize(
    ("number", "target"), [(signal.SIGTERM, "mpirun"), (signal.SIGUSR1, "rank 1")]
)
def test_a_signal_leaves_a_checkpoint(mpirun, folder, number, target):
    decks.write_deck(folder / "deck.toml", ENDLESS)
    note_pid = "import os; open('rank ' + os.environ['PMI_RANK'], 'w').write(str(os.getpid()))"
    with mpirun.start(folder, "-n", 2, *after(note_pid), "run", "deck.toml") as process:
        while process.poll() is None and not (folder / "deck.out/checkpoint.npz").exists():
            time.sleep(0.02)
        os.kill(process.pid if target == "mpirun" else int((folder / target).read_text()), number)
        _, said = process.communicate(timeout=120)
    assert (process.returncode, said.count(f"Stopped by {number.name}")) == (75, 1), said
    assert status(folder) == "stopped"


def test_a_full_disk(mpirun, folder):
    """A limit on a file's size stands in for it, once MPI has made its own files."""
    decks.write_deck(folder / "deck.toml", ENDLESS | {"output": {"trajectory_every": 1}})
    limit = (
        "import resource, essmd.parallel.launch as launch; launch.world()\n"
        "import sys; sys.dont_write_bytecode = True\n"  # which the limit would cut short
        "resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))"
    )
    done = mpirun(folder, "-n", 2, *after(limit), "run", "deck.toml")
    assert (done.returncode, len(errors(done))) == (74, 1)
    assert "trajectory.xyz: cannot be written" in done.stderr


def test_an_error_on_only_some_ranks(mpirun, folder):
    hasty = after("import essmd.parallel.orders as orders; orders._PATIENCE = 1.0")
    run = *hasty, "run", "deck.toml"
    done = mpirun(folder, "-n", 1, *run, ":", "-n", 2, "env", "ESSMD_SIMD=mmx", *run)
    # After MPI_Abort, the launcher now and then reports the signal with which it killed the rest.
    assert done.returncode in (2, signal.SIGKILL) and len(errors(done)) == 1
    assert "ESSMD_SIMD=mmx" in done.stderr


def test_ranks_that_are_asked_for_different_runs(mpirun, folder):
    run = "-n", 1, *ESSMD, "run", "deck.toml", "-o"
    done = mpirun(folder, *run, "a", ":", *run, "b")
    assert (done.returncode, len(errors(done))) == (2, 1)
    assert "ESSMD_MPI=off" in done.stderr
    assert not (folder / "a").exists()


def test_without_mpi4py(mpirun, folder):
    done = mpirun(folder, "-n", 3, *after(NO_MPI4PY), "run", "deck.toml")
    assert (done.returncode, len(errors(done))) == (2, 1)
    assert "pip install 'essmd[mpi]'" in done.stderr
    assert not (folder / "deck.out").exists()


@pytest.mark.parametrize(("rank", "code"), [("0", 2), ("1", 0)])
def test_the_launcher_of_another_mpi(mpirun, folder, rank, code):
    told = {"OMPI_COMM_WORLD_RANK": rank, "OMPI_COMM_WORLD_SIZE": "2", "PMIX_RANK": rank}
    done = decks.command(folder, "run", "deck.toml", env=told)
    assert (done.returncode, done.stderr.count("belongs to another MPI")) == (code, bool(code))
    assert not (folder / "deck.out").exists()


@pytest.mark.parametrize(
    ("variables", "wanted"),
    [
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "8"}, (0, 1)),  # a batch script itself
        ({"SLURM_PROCID": "3", "SLURM_STEP_NUM_TASKS": "8", "PMIX_RANK": "3"}, (3, 8)),
        (
            {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "2", "PMI_RANK": "5", "PMI_SIZE": "8"},
            (5, 8),
        ),
        ({"PMIX_RANK": "2"}, (2, None)),
        ({"PMI_RANK": "1", "PMI_SIZE": "2", "ESSMD_MPI": "off"}, (0, 1)),
    ],
)
def test_what_launchers_say(monkeypatch, variables, wanted):
    monkeypatch.setattr(os, "environ", variables)
    assert launched_as() == wanted


SCRIPT = """
import os
import essmd
from mpi4py import MPI

def outcome(*arguments, **options):
    try:
        return essmd.run(*arguments, **options).summary["status"]
    except (essmd.InputError, essmd.UnstableError) as error:
        return str(error.exit_code)

rank = MPI.COMM_WORLD.rank
wild = essmd.Deck.load("deck.toml", set={"stage.nvt.timestep": 0.4})

def watch(sim):
    assert sim.forces.shape == sim.positions.shape == (len(sim.masses), 3)
    assert abs(sim.forces.sum(axis=0)).max() < 1e-2 < sim.energy()["kinetic"]
    sim.set_state(velocities=sim.velocities)

found = [
    outcome("deck.toml", "pushed", extra_forces=[print]),
    outcome("deck.toml", "watched", reporters=[(watch, 2)]),
    outcome("missing.toml"),
    outcome("deck.toml", f"rank-{rank}"),
    outcome(wild, "wild"),
    outcome("deck.toml", max_time=0),
    outcome("deck.toml", resume=True),
]
os.write(1, (" ".join(found) + "\\n").encode())
"""


def test_every_rank_of_a_script_gets_each_outcome(mpirun, folder):
    done = mpirun(folder, "-n", 2, sys.executable, "-c", SCRIPT)
    assert done.returncode == 0, done.stderr
    assert done.stdout == "2 2 2 2 3 stopped finished\n" * 2
