import json
import os
import pty
import resource
import signal
import sys
import time
from pathlib import Path

import click
import decks
import pytest
from essmd.cli.options import parse_duration

OUTPUT = {"log_every": 10, "trajectory_every": 50, "checkpoint_every": 200}
ENDLESS = "--set=stage.nve.steps=100000000"


@pytest.fixture
def here(tmp_path):
    table = decks.salt(decks.MINIMIZE, decks.nvt(300), decks.nve(700)) | {"output": OUTPUT}
    decks.write_deck(tmp_path / "salt.toml", table)
    return tmp_path


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def start_stepping(here, *arguments, **options):
    """An endless run, once it is well into its last stage."""
    process = decks.start_command(here, "run", "salt.toml", ENDLESS, *arguments, **options)
    while not process.stderr.readline().startswith("nve:"):
        assert process.poll() is None
    time.sleep(0.05)
    return process


def assert_resumes_as_if_unbroken(here):
    last = int((here / "salt.out/energy.csv").read_text().split("\n")[-2].split(",")[1])
    steps = f"--set=stage.nve.steps={last + 100}"
    assert decks.command(here, "run", "salt.toml", steps, "--resume").returncode == 0
    assert decks.command(here, "run", "salt.toml", steps, "-o", "whole").returncode == 0
    assert decks.outputs(here / "salt.out") == decks.outputs(here / "whole")


def test_a_run_prints_data_and_messages_apart(here):
    done = decks.command(here, "run", "salt.toml", "--json", "--strict", "--threads", 2)
    summary = json.loads(done.stdout)
    assert done.returncode == 0 and summary == summary_of(here / "salt.out")
    assert (summary["status"], summary["atoms"], summary["ranks"]) == ("finished", 128, 1)
    assert summary["stages"][2]["ms_per_step"] > 0 and summary["stages"][2]["batch"] >= 8
    for words in ("bath off", "bath on", "Verdict: ok", " motion ", "salt.out"):
        assert words in done.stderr
    assert "\r" not in done.stderr


@pytest.mark.parametrize(
    ("what", "name"), [("energy", "energy.csv"), ("trajectory", "trajectory.xyz")]
)
def test_a_pipeline(here, what, name):
    deck = (here / "salt.toml").read_text()
    done = decks.command(here, "run", "-", "--stdout", what, "--quiet", stdin=deck)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == (here / "stdin.out" / name).read_text()


def test_a_terminal_gets_a_bar_with_the_energy_and_the_speed(here):
    screen, terminal = pty.openpty()
    arguments = ["run", "water", "--set=species.water.count=216", "--set=stage.minimize.steps=30"]
    with decks.start_command(here, *arguments, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"ns/day" not in shown:
            shown += os.read(screen, 4096)
        process.terminate()
    os.close(screen)
    assert b"%|" in shown and b"E = -" in shown


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGUSR1])
def test_a_signal_ends_with_a_checkpoint(here, number):
    with start_stepping(here) as process:
        process.send_signal(number)
        said = process.communicate()[1]
    assert process.returncode == 75 and "--resume" in said and "Traceback" not in said
    assert summary_of(here / "salt.out")["status"] == "stopped"
    assert_resumes_as_if_unbroken(here)


def test_a_kill_loses_nothing_and_frees_the_folder(here):
    with start_stepping(here, "--set=output.checkpoint_every=1") as process:
        for flag in ("--force", "--resume"):
            second = decks.command(here, "run", "salt.toml", flag)
            assert second.returncode == 2 and "in use by another run" in second.stderr
        process.kill()
    assert_resumes_as_if_unbroken(here)


def test_the_time_limit(here):
    assert decks.command(here, "run", "salt.toml", ENDLESS, "--max-time", "1s").returncode == 75
    assert (here / "salt.out/checkpoint.npz").exists()


def test_a_closed_pipe_is_a_quiet_end(here):
    with decks.start_command(here, "run", "salt.toml", ENDLESS, "--stdout=energy", "-q") as process:
        assert [process.stdout.readline()[:4] for _ in range(3)] == ["stag", "nvt,", "nvt,"]
        process.stdout.close()
        assert process.stderr.read() == ""
    assert process.returncode == 75
    assert_resumes_as_if_unbroken(here)


@pytest.mark.parametrize("room", [100, 9_000, 60_000])
def test_a_full_disk(here, room):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    full = decks.command(here, "run", "salt.toml", preexec_fn=limit)
    if "OMP: Error" in full.stderr:
        pytest.skip("LLVM's OpenMP cannot start under so small a limit on files")
    assert full.returncode == 74 and "cannot be written" in full.stderr
    assert not list((here / "salt.out").glob("*partial*"))
    assert decks.command(here, "run", "salt.toml", "--resume").returncode == 0
    assert (summary_of(here / "salt.out")["resumed_from"] is not None) == (room == 60_000)
    decks.command(here, "run", "salt.toml", "-o", "whole")
    assert decks.outputs(here / "salt.out") == decks.outputs(here / "whole")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "electrostatics.bach=5"], "batch"),
        (["--set", "species.anion.count=63"], "net charge is +1"),
        (["--set", "electrostatics.cutoff=201"], "the cell's width of 10"),
        (["--unset", "stage"], "[[stage]]"),
        (["--resume", "--force"], "only one"),
        (["--max-time", "90"], "3h50m"),
        (["--threads", "0"], "--threads"),
        (["-o", "salt.toml"], "not a folder"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(here, arguments, words):
    done = decks.command(here, "run", "salt.toml", *arguments)
    assert (done.returncode, done.stdout) == (2, "") and words in done.stderr
    assert [path.name for path in here.iterdir()] == ["salt.toml"]


def test_a_blow_up_exits_with_3(here):
    done = decks.command(here, "run", "salt.toml", "--set", "stage.nve.timestep=0.09")
    assert done.returncode == 3 and "stage.nve.timestep" in done.stderr


def test_strict_turns_a_warning_into_4(here):
    arguments = ["run", "salt.toml", "--set", "stage.nve.temperature=5", "--resume", "--quiet"]
    done = decks.command(here, *arguments)
    assert done.returncode == 0 and "Verdict: warning" in done.stderr
    assert decks.command(here, *arguments, "--strict").returncode == 4


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
def test_one_thread_means_one_thread(here):
    pools = {"OMP_NUM_THREADS": "4", "OPENBLAS_NUM_THREADS": "4"}
    with start_stepping(
        here, "--threads=1", "--set=electrostatics.method=pme", env=pools
    ) as process:
        threads = len(list(Path(f"/proc/{process.pid}/task").iterdir()))
        process.kill()
    assert threads == 1


def test_durations():
    seconds = {"3h50m": 13800, "03:50:00": 13800, "1-00:00:05": 86405, "0.5s": 0.5, "2 H": 7200}
    assert {text: parse_duration(None, None, text) for text in seconds} == seconds
    for text in ("", "10", "3:50", "-1h", "1,5h", "50m3h", "nans"):
        with pytest.raises(click.BadParameter):
            parse_duration(None, None, text)
