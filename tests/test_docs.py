"""The manual is run, not only read."""

import os
import re
import runpy
import shlex
import subprocess
from pathlib import Path

import decks
import pytest

import essmd
from essmd._version import VERSION
from essmd.deck import tables

ROOT = Path(__file__).resolve().parents[1]
PAGES = sorted([*ROOT.glob("README.md"), *ROOT.glob("CONTRIBUTING.md"), *ROOT.glob("docs/**/*.md")])
SHORTER = {"stage.*.steps": 60, "output.trajectory_every": 10, "output.log_every": 10}
# A shell function that stands in for the command, and shortens its runs.
WRAPPER = f"""
set -e
essmd() {{
    if [ "$1" = run ]; then
        set -- "$@" {shlex.join(f"--set={key}={value}" for key, value in SHORTER.items())}
    fi
    {shlex.join(decks.COMMAND)} "$@" || [ $? = 75 ]
}}
"""


def name_of(page):
    return str(page.relative_to(ROOT))


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.S | re.M)
    return [(language, code) for language, code in found if language in languages]


def anchors(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.S | re.M)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


# A deck is whole if it states its units. The others show a table or two.
WHOLE_DECKS = [
    pytest.param(code, id=name_of(page))
    for page in PAGES
    for _, code in blocks(page, "toml")
    if re.search("^units *=", code, re.M)
]


def test_the_manual_has_a_whole_deck():
    assert WHOLE_DECKS


@pytest.mark.parametrize("text", WHOLE_DECKS)
def test_each_whole_deck_takes_steps(text, tmp_path):
    (path := tmp_path / "deck.toml").write_text(text)
    deck = essmd.Deck.load(path, set={"stage.*.steps": 30, "seed": 1})
    assert essmd.run(deck, tmp_path / "out").summary["status"] == "finished"


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")  # MDAnalysis's
def test_the_tutorial_runs_in_order(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    load, names = essmd.Deck.load, {}

    def load_shorter(source, set=None):
        return load(source, set and set | SHORTER)

    monkeypatch.setattr(essmd.Deck, "load", load_shorter)
    for language, code in blocks(ROOT / "docs/tutorial.md", "sh", "python"):
        if language == "sh":
            environment = os.environ | {"OMP_NUM_THREADS": "1"}
            subprocess.run(["bash", "-c", WRAPPER + code], check=True, timeout=300, env=environment)
        else:
            exec(code, names)
    named = re.findall(
        r"`(\S+\.(?:csv|html|in|png|toml))`", (ROOT / "docs/tutorial.md").read_text()
    )
    assert "report.html" in named and [one for one in named if not Path(one).exists()] == []
    for plot in ("rdf", "conductivity", "running"):
        assert (tmp_path / f"{plot}.png").read_bytes().startswith(b"\x89PNG")
    printed = capfd.readouterr().out
    assert f"{2 * 888} bonds" in printed
    assert "[0.0, 0.02, 0.04] ps" in printed
    assert re.search(r"^time total\n(\S+ -?\d\S*\n){4}", printed, re.M)


def test_the_python_page_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("".join(code for _, code in blocks(ROOT / "docs/python.md", "python")), {})
    printed = capsys.readouterr().out
    assert "(1000, 3)" in printed
    assert "a = 5.6 Å" in printed  # as measured, to which Tosi and Fumi fitted


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_keys_that_the_manual_names_exist():
    reference = (ROOT / "docs/keys.md").read_text(encoding="utf-8")
    known = set(re.findall(r"^\| `(\w+)` \|", reference, re.M))
    dotted = (
        r"(?:`|--(?:un)?set )(?:system|electrostatics|lennard_jones|output|stage\.[\w*]+)\.(\w+)"
    )
    files = [*PAGES, *ROOT.glob("inputs/*.toml")]
    named = {(file.name, key) for file in files for key in re.findall(dotted, file.read_text())}
    assert ("tutorial.md", "duration") in named
    assert {(name, key) for name, key in named if key not in known | {"md", "KEY"}} == set()


def test_the_verdicts_example_is_what_its_command_finds(tmp_path):
    page = ROOT / "docs/verdict.md"
    _, _, name, _, change = blocks(page, "sh")[0][1].split()
    key, value = change.split("=")
    deck = essmd.Deck.load(name, set={key: float(value)}, unset=["stage.nve"])
    summary = essmd.run(deck, tmp_path / "out").summary

    def words(text):
        return re.findall(r"[a-z]{2,}", text)

    ((_, shown),) = blocks(page, "text")
    found = " ".join(["Verdict:", summary["verdict"], *summary["warnings"]])
    assert words(found) == words(shown)


def test_troubleshooting_quotes_real_messages():
    source = "".join(path.read_text() for path in (ROOT / "essmd").rglob("*.py"))
    page = (ROOT / "docs/troubleshooting.md").read_text()
    quotes = re.findall(r"^\| `([^`:]+ [^`:]+)`", page, re.M)
    assert len(quotes) > 10
    assert [quote for quote in quotes if quote not in source] == []


def test_the_key_reference_is_current():
    page = runpy.run_path(str(ROOT / "docs/make_keys.py"))["page"]()
    stored = (ROOT / "docs/keys.md").read_text(encoding="utf-8")
    assert stored == page, "Run python docs/make_keys.py"
    for section in tables.SECTIONS:
        assert re.search(rf"^## `\[+{section}\b", page, re.M)
    for key in tables.STAGE_KEYS:
        assert f"\n| `{key}` |" in page


def test_the_citation_has_this_version():
    assert f"\nversion: {VERSION}\n" in (ROOT / "CITATION.cff").read_text()


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r"^.*bin/pytest.*$", (ROOT / "README.md").read_text(), re.M)
    assert command in (ROOT / ".ci/run").read_text()
