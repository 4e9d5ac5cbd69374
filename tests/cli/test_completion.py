import os
import shutil
import subprocess
import sys
from pathlib import Path

import decks
import pytest
from click.shell_completion import ShellComplete
from essmd.cli.main import essmd


def offers(*words):
    completer = ShellComplete(essmd, {}, "essmd", "_ESSMD_COMPLETE")
    return completer.get_completions(list(words[:-1]), words[-1])


def values(*words):
    return [item.value for item in offers(*words)]


def test_a_deck_completes_to_files_and_shipped_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("salty.toml", "salty.txt"):
        Path(name).touch()
    Path("salts").mkdir()
    assert values("run", "sal") == ["salty.toml", "salts/", "salt-water"]
    assert [item.type for item in offers("check", "salts/a")] == ["file"]
    assert values("examples", "sal") == ["salt-water"]


def test_keys_follow_the_deck():
    assert values("run", "salt-water", "--set", "stage.npt.p") == ["stage.npt.pressure="]
    assert values("run", "salt-water", "--unset", "salt.NaCl.m") == ["salt.NaCl.molality"]
    assert values("run", "--set", "electrostatics.ba") == ["electrostatics.batch="]
    assert values("run", "missing.toml", "--set", "se") == ["seed="]


@pytest.mark.parametrize("shell", ["bash", "zsh", "fish"])
def test_each_shell_has_a_script(tmp_path, shell):
    assert f"={shell}_complete" in decks.command(tmp_path, "completion", shell).stdout


def test_bash_leaves_no_space_after_a_key(tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if not shutil.which("bash") or not shutil.which("essmd", path=path):
        pytest.skip("needs bash and the essmd command")
    script = """
        eval "$(essmd completion bash)"
        compopt() { echo "$2"; }
        COMP_WORDS=(essmd run water --set stage.nve.bath_s) COMP_CWORD=4
        _essmd_completion essmd
        echo "${COMPREPLY[@]}"
    """
    environment = os.environ | {"PATH": path}
    said = subprocess.check_output(["bash", "-c", script], cwd=tmp_path, env=environment, text=True)
    assert said.split() == ["nospace", "stage.nve.bath_steps="]
