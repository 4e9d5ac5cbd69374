"""Every script under benchmarks/ and validation/ still works: each takes `--tiny`."""

import os
import re
import runpy
import signal
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

import decks
import pytest

from essmd.kernels import usable_simd

ROOT = Path(__file__).resolve().parents[1]
FILES = sorted([*ROOT.glob("benchmarks/*.py"), *ROOT.glob("validation/*.py")])
SCRIPTS = [path for path in FILES if "__main__" in path.read_text()]
# Of a script that must be given one.
PARTS = {"ranks": ["count", "figure", "time", "memory", "cluster", "averages"]}
RUNS = [
    pytest.param(path, words, id=" ".join([f"{path.parent.name}/{path.stem}", *words]))
    for path in SCRIPTS
    for words in [[part] for part in PARTS.get(path.stem, [])] or [[]]
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """One for all, as the scripts share their equilibrated starts."""
    return tmp_path_factory.mktemp("scripts")


@pytest.fixture
def commands_in_process(monkeypatch):
    run = subprocess.run

    def run_here(words, *, cwd=".", check=False, **options):
        if words[: len(decks.COMMAND)] != decks.COMMAND:
            return run(words, cwd=cwd, check=check, **options)
        done = decks.command(cwd, *words[len(decks.COMMAND) :])
        assert not (check and done.returncode), done.stderr
        if not options.get("capture_output"):
            print(done.stdout)
        return done

    monkeypatch.setattr(subprocess, "run", run_here)


@pytest.fixture
def as_a_program(script, folder, monkeypatch):
    """Afterwards it undoes what a program may do, and forgets the modules beside the script."""
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(script.parent)
    handler = signal.getsignal(signal.SIGPROF)
    with patch.dict(os.environ):
        yield
    signal.signal(signal.SIGPROF, handler)
    for path in script.parent.glob("*.py"):
        sys.modules.pop(path.stem, None)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # a few steps give statistics of nothing
@pytest.mark.usefixtures("commands_in_process", "as_a_program")
@pytest.mark.parametrize(("script", "words"), RUNS)
def test_a_tiny_run(script, words, monkeypatch, capfd):
    if script.stem in ("kernels", "peers") and "avx2" not in usable_simd():
        pytest.skip("it times the AVX2 kernels")
    monkeypatch.setattr(sys, "argv", [str(script), *words, "--tiny"])
    try:
        runpy.run_path(str(script), run_name="__main__")
    except SystemExit as end:
        assert not end.code
    printed = capfd.readouterr().out
    assert re.search(r"\d", printed)
    assert "has_peer(" not in script.read_text() or "left out" in printed


@pytest.mark.parametrize("module", sorted(set(FILES) - set(SCRIPTS)), ids=lambda path: path.stem)
def test_every_other_file_serves_a_script(module):
    sources = "".join(path.read_text() for path in module.parent.glob("*.py"))
    assert re.search(rf"^ *(from|import) {module.stem}\b", sources, re.M)
