"""Keep what this release promises, in a folder named for its version. Run it once, to release:

PYTHONPATH=tests python tests/releases/keep.py

Nothing in the folder is changed afterwards: test_promises.py holds every later essmd to it.
"""

import inspect
import json
import re
import shutil
import tempfile
from pathlib import Path

import click
import decks
from essmd.cli.main import essmd as commands

import essmd
from essmd.runner import Runner

HERE = Path(__file__).resolve().parent
CURVES = ("rdf", "msd", "vacf", "profile", "structure-factor", "potential", "pmf", "kirkwood")
NUMBERS = ("thermo", "diffusion", "conductivity", "dielectric", "viscosity", "gyration")
NUMBERS += ("onsager", "solvation", "tension", "capacitance", "polarization", "reorientation")
ANALYSES = [
    *([what] for what in CURVES + NUMBERS),
    *([what, "--curve"] for what in NUMBERS),
    ["thermo", "--each", "--with=seed"],
    ["profile", "--around=wall"],
]


def paths(value, prefix):
    """Every key of some JSON, however deep."""
    if isinstance(value, list):
        return {prefix} | {path for one in value for path in paths(one, prefix)}
    if isinstance(value, dict):
        return {prefix} | {p for key, one in value.items() for p in paths(one, f"{prefix}.{key}")}
    return {prefix}


def deck_names(schema, prefix):
    """Each key, with each word that it takes and its default."""
    names = {f"{prefix} may be {word}" for word in schema.get("enum", [])[:20]}
    names |= {f"{prefix} defaults to {schema['default']}"} if "default" in schema else set()
    for key, one in schema.get("properties", {}).items():
        names |= {f"{prefix}.{key}"} | deck_names(one, f"{prefix}.{key}")
    inner = [schema.get("additionalProperties"), schema.get("items")]
    for one in [*inner, *schema.get("anyOf", []), *schema.get("oneOf", [])]:
        names |= deck_names(one, prefix) if isinstance(one, dict) else set()
    return names


def arguments(name, function):
    """With its place, if it can be given by place."""
    names = {name}
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        where = f" at {place}" if one.kind is one.POSITIONAL_OR_KEYWORD else ""
        names.add(f"{name}({one.name}{where})")
    return names


def printed(folder, *words):
    """What a command gives as JSON, or None if it refuses."""
    done = decks.command(folder, *words, "--json")
    return None if done.returncode else json.loads(done.stdout)


def analysis_names(folder, title, among=None):
    """The columns, quantities and units of each analysis that a run's folder allows; or only of
    those that are `among` some names."""
    names = set()
    for words in ANALYSES:
        prefix = f"analyze {' '.join(words)} of {title}"
        if (among is None or prefix in among) and (
            found := printed(folder, "analyze", *words, ".")
        ):
            names |= paths(found, prefix)
            names |= {f"{prefix}: {one} in {unit}" for one, unit in found.get("units", {}).items()}
            for row in found.get("rows", []):
                names.add(f"{prefix}: {row['quantity']} {row['species']} in {row['unit']}")
    return names


def output_names(folder):
    """Of a finished run, and of the commands that read its files."""
    names = paths(essmd.load(folder).summary, "summary")
    names |= {f"file {path.name}" for path in folder.iterdir()}
    for path in folder.glob("*.csv"):
        header = path.read_text().partition("\n")[0]
        names |= {f"{path.name} has {column}" for column in header.split(",")}
    for path in filter(Path.exists, (folder / "final.xyz", folder / "trajectory.xyz")):
        header = path.read_text().splitlines()[1]
        names |= {f"{path.name} has {key}" for key in re.findall(r"\w+=|\w+:[SRI]:\d", header)}
    for words in (["energy", "deck.toml"], ["check", "deck.toml"], ["examples"]):
        names |= paths(printed(folder, *words), f"{words[0]} --json")
    for path in [folder / "final.xyz", *folder.glob("topology.*")]:
        names |= paths(printed(folder, "info", path.name), "info --json")
    return names


def public_names(runs, among=None):
    """Of this essmd. Those of the output are read from finished runs, given by their titles."""
    names = {f"essmd.{name}" for name in essmd.__all__}
    names |= deck_names(json.loads(decks.command(HERE, "schema").stdout), "deck")
    names |= {f"example {one['name']}" for one in printed(HERE, "examples")}
    run = essmd.load(next(iter(runs.values())))
    analysis = run.analyze("thermo")
    names |= paths(essmd.Simulation(essmd.Deck.load(run.folder / "deck.toml")).energy(), "energy()")
    names |= {
        f"Analysis.{name}" for name in ("units", "notes", "warnings") if hasattr(analysis, name)
    }
    for error in (essmd.InputError, essmd.UnstableError, essmd.OutputError):
        names.add(f"{error.__name__} exits with {error.exit_code}")
    callables = {
        "run": essmd.run,
        "load": essmd.load,
        "Simulation": essmd.Simulation,
        "ase.Calculator": essmd.ase.Calculator,
        **{
            f"Simulation.{name}": getattr(essmd.Simulation, name)
            for name in ("step", "energy", "set_state", "add_force", "add_reporter")
        },
        **{f"Run.{name}": getattr(run, name) for name in ("frames", "analyze")},
        **{f"Analysis.{name}": getattr(analysis, name) for name in ("number", "plot")},
        **{
            f"Deck.{name}": getattr(essmd.Deck, name)
            for name in ("load", "from_dict", "to_dict", "to_toml")
        },
    }
    for name, function in callables.items():
        names |= arguments(name, function)
    owners = {"Simulation": essmd.Simulation, "Run": run, "Frame": next(run.frames())}
    for title, owner in owners.items():
        names |= {f"{title}.{name}" for name in dir(owner) if not name.startswith("_")}

    context = click.Context(commands)
    for name in commands.list_commands(context):
        for option in commands.get_command(context, name).params:
            words = getattr(option.type, "choices", ())
            names |= {f"essmd {name} {flag}" for flag in option.opts}
            names |= {f"essmd {name} {option.opts[-1]} {word}" for word in words}

    for title, folder in runs.items():
        names |= output_names(folder) | analysis_names(folder, title, among)
    return names


def keep_runs(source, folder):
    """The deck with the files that it names; its run; and one that was stopped near its end."""
    folder.mkdir()
    for name in re.findall(r'^(?:file|topology) = "(.*)"', source.read_text(), re.M):
        shutil.copy(HERE / name, folder)
    shutil.copy(source, folder / "deck.toml")
    with tempfile.TemporaryDirectory(prefix="essmd-") as scratch:  # a run records its files' paths
        work = shutil.copytree(folder, Path(scratch, folder.name))
        deck = essmd.Deck.load(work / "deck.toml")
        essmd.run(deck, work / "finished", threads=1)
        looks = sum(stage.steps + 2 for stage in deck.stages) - 12
        Runner(deck, work / "stopped", decks.StopAfter(looks), threads=1).run(False, False)
        shutil.copytree(work, folder, dirs_exist_ok=True)


def main():
    release = HERE / essmd.__version__
    release.mkdir(exist_ok=True)
    for source in sorted(HERE.glob("*.toml")):
        if not (release / source.stem).exists():
            keep_runs(source, release / source.stem)
    names = public_names({path.parent.name: path for path in sorted(release.glob("*/finished"))})
    (release / "names.json").write_text(json.dumps(sorted(names), indent=0) + "\n")


if __name__ == "__main__":
    main()
