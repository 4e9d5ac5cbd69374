"""essmd convert."""

import os
import shlex
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..errors import InputError
from ..limits import LENGTHS
from .console import say
from .options import load_deck, set_option, unset_option

if TYPE_CHECKING:
    from ..build.importing.deck_text import DeckText
    from ..formats.structure import Structure


@click.command(short_help="Change a structure's format, or start a deck for it.")
@click.argument("sources", metavar="IN...", nargs=-1, required=True)
@click.argument("target", metavar="OUT", type=click.Path(dir_okay=False, path_type=Path))
@set_option
@unset_option
@click.option(
    "--box",
    nargs=3,
    type=click.FloatRange(*LENGTHS),
    metavar="X Y Z",
    help="The sides of the box, for a file that has none.",
)
@click.option(
    "--var",
    "variables",
    nargs=2,
    multiple=True,
    metavar="NAME VALUE",
    help="Set a variable of a LAMMPS script, as lmp -var does.",
)
@click.option("--force", is_flag=True, help="Replace OUT, and the files that go with it.")
def convert(
    sources: tuple[str, ...],
    target: Path,
    assignments: tuple[str, ...],
    removals: tuple[str, ...],
    box: tuple[float, float, float] | None,
    variables: tuple[tuple[str, str], ...],
    force: bool,
) -> None:
    """Write IN as OUT, whose name ends in .xyz, .gro, .pdb or .data, and perhaps .gz.

    IN is a structure file, or a deck: a .toml file, a shipped deck's name, or - for standard
    input. A deck gives its starting system, before any stage. Notes say what OUT cannot hold.
    Beside a deck's salt.data goes salt.in, a LAMMPS script with its forces and its stages.

    If OUT ends in .toml, it is a deck that continues from the structure file IN. What the file
    cannot tell is marked in it.

    A GROMACS set-up becomes a deck too. Name its structure, its .top, any .ndx, and an .mdp for
    each stage, as in:  essmd convert conf.gro topol.top em.mdp npt.mdp deck.toml

    So does a LAMMPS script, with the files that it reads:  essmd convert in.lmp deck.toml
    """
    import numpy as np

    from ..build.gromacs.convert.setup import is_gromacs_input
    from ..build.matching.stale_names import follow_symbols
    from ..export.upright import stand_upright
    from ..formats.lammps.script.reader import is_script
    from ..formats.read import read_structure
    from ..formats.write import encode_structure, target_format
    from ..output.files import write_whole
    from ..output.frames.trajectory import first_frame

    starts_deck = target.suffix.lower() == ".toml"
    source, paths = sources[0], [Path(one) for one in sources]
    is_gromacs = any(map(is_gromacs_input, [*paths, target]))
    if is_gromacs and not starts_deck:
        raise InputError(
            f"{target}: a GROMACS set-up becomes a deck. End with a name like deck.toml."
        )
    is_binary = paths[0].suffix.lower() in (".dcd", ".xtc")
    scripts = [] if is_gromacs or is_binary else list(filter(is_script, paths))
    if scripts and not starts_deck:
        raise InputError(f"{target}: a LAMMPS script becomes a deck. Give a name like deck.toml.")
    if variables and not scripts:
        raise InputError(f"{source}: is not a LAMMPS script, so --var does not apply. Omit it.")
    if len(sources) > 1 and len(scripts) != 1 and not is_gromacs:
        raise InputError(
            f"{sources[1]}: is a second input. Name one, or a GROMACS set-up with its .top."
        )
    if not starts_deck:
        target_format(target)  # refuses a bad name before any work
    _spare_inputs(target, paths)
    if os.path.lexists(target) and not force:
        raise InputError(f"{target}: exists already. Name a new file, or add --force.")
    if (is_gromacs or scripts) and (assignments or removals or box):
        raise InputError("--set, --unset and --box do not apply to a whole set-up. Omit them.")
    if scripts:
        _convert_script(scripts[0], paths, dict(variables), target, force)
        return
    if is_gromacs:
        _convert_gromacs(paths, target)
        return
    if starts_deck and is_binary:
        raise InputError(f"{source}: a deck cannot start from it. Name the run's final.xyz.")
    if _is_deck(source) and starts_deck:
        raise InputError(f"{source}: is a deck already. Copy it, or name a structure file.")
    companions: dict[Path, str] = {}
    if _is_deck(source):
        structure, companions = _build(source, assignments, removals, target, force)
    elif assignments or removals:
        raise InputError(f"{source}: is not a deck, so --set and --unset do not apply. Omit them.")
    elif is_binary:
        structure = first_frame(Path(source))
    else:
        structure = follow_symbols(read_structure(source))
    if box and (structure.cell is not None or np.isnan(box).any()):
        raise InputError(f"{source}: --box takes three lengths, for a file with no box. Omit it.")
    if box:
        structure = replace(structure, cell=np.diag(box))
    if starts_deck:
        _start_deck(structure, Path(source), target, states_box=bool(box))
        return
    if target_format(target) != ".xyz":
        try:
            structure = stand_upright(structure)
        except ValueError as problem:
            raise InputError(f"{source}: {problem}. Correct it.") from None
    data, differences = encode_structure(structure, target)
    write_whole(target, data)
    for note in (*structure.notes, *differences):
        say(f"note: {note}")
    say(f"Wrote {structure.atoms:,} atoms to {target}.")
    for path, text in companions.items():
        write_whole(path, text.encode(errors="replace"))
    if companions:
        script = shlex.quote(next(iter(companions)).name)
        say(f"Wrote {' and '.join(map(str, companions))}. In that folder, run:  lmp -in {script}")


def _spare_inputs(target: Path, inputs: Iterable[Path]) -> None:
    """Even --force must not replace an input, which may hold more than is written back."""
    from ..output.folder import is_same_file

    if any(is_same_file(target, one) for one in inputs):
        raise InputError(f"{target}: is an input of this conversion. Give OUT another name.")


def _is_deck(source: str) -> bool:
    path = Path(source)
    return path.suffix.lower() == ".toml" or not (path.suffix or path.is_file())


def _start_deck(structure: "Structure", source: Path, target: Path, states_box: bool) -> None:
    from ..build.importing.starting_deck import start_deck

    if not source.is_absolute():  # a deck's paths start from its own folder
        source = Path(
            os.path.relpath(source.parent.resolve(), target.parent.resolve()), source.name
        )
    _write_deck(start_deck(structure, source, states_box), target)


def _convert_gromacs(paths: list[Path], target: Path) -> None:
    from ..build.gromacs.convert.deck import setup_deck
    from ..build.gromacs.convert.setup import read_setup

    _write_deck(setup_deck(read_setup(paths), target.parent), target)


def _convert_script(
    script: Path, named: list[Path], variables: dict[str, str], target: Path, force: bool
) -> None:
    from ..build.lammps.deck import script_deck
    from ..formats.lammps.script.reader import read_script
    from ..output.files import write_whole
    from ..output.folder import is_same_file

    setup = read_script(script, variables)
    for path in named:
        if not any(is_same_file(path, one) for one in setup.inputs):
            raise InputError(f"{path}: is not read by {script}. Name only the script.")
    deck, files = script_deck(setup, target)
    for path in (target, *files):
        _spare_inputs(path, setup.inputs)
        if os.path.lexists(path) and not force:
            raise InputError(f"{path}: exists already. Give {target} another name, or add --force.")
    for path, text in files.items():
        write_whole(path, text.encode())
    say(f"Wrote {' and '.join(map(str, files))}, which must stay beside the deck.")
    _write_deck(deck, target)


def _write_deck(deck: "DeckText", target: Path) -> None:
    from ..output.files import write_whole

    write_whole(target, str(deck).encode())
    for note in deck.notes:
        say(f"note: {note}")
    for warning in deck.warnings:
        say(f"warning: {warning}")
    first = 'Replace each "?" in it, and then' if deck.asked else "Read it, and then"
    say(f"Wrote {target}. {first}:  essmd check {shlex.quote(str(target))}")


def _build(
    source: str, assignments: tuple[str, ...], removals: tuple[str, ...], target: Path, force: bool
) -> tuple["Structure", dict[Path, str]]:
    """A deck's starting system, and the text of each file that must go beside `target`."""
    from secrets import randbits

    from ..build import build_system
    from ..deck.attachments import input_files
    from ..export.gromacs import for_gromacs
    from ..export.lammps.script import lammps_input
    from ..export.structure import to_structure, with_own_names
    from ..formats.write import target_format

    deck = load_deck(source, assignments, removals)
    _spare_inputs(target, input_files(deck).values())
    notes = []
    if deck.seed is None:
        deck = deck.with_seed(randbits(31))
        notes.append(f"The deck has no seed, so {deck.seed} was drawn.")
    built = build_system(deck)
    warnings = [*deck.warnings, *built.warnings]
    files: dict[Path, str] = {}
    structure = to_structure(built.topology, built.state, deck.source)
    if target_format(target) in (".gro", ".pdb"):
        structure = with_own_names(built.topology, structure)
    if target_format(target) == ".gro":
        structure = for_gromacs(deck, built.topology, structure)
    elif target_format(target) == ".data":
        files, differences, refusal = lammps_input(deck, built.topology, structure, target)
        notes += differences
        warnings += [f"{refusal}, so the script only says so."] if refusal else []
    for path in filter(Path.exists, files):
        _spare_inputs(path, input_files(deck).values())
        if not force:
            raise InputError(f"{path}: exists already. Give {target} another name, or add --force.")
    for warning in warnings:
        say(f"warning: {warning}")
    return replace(structure, notes=(*notes, *built.notes, *structure.notes)), files
