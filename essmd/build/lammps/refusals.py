"""What a script may ask for that the engine lacks. All of it is refused at once, by its lines."""

from collections.abc import Iterator
from typing import get_args

from ...deck.tables.stages import BarostatAxes
from ...errors import InputError
from ...formats.lammps.script.commands.fixes import Fix
from ...formats.lammps.script.reader import LammpsSetup
from .dipoles import dipole_problems
from .interfaces import interface_problems

_MOST_LISTED = 10


def acting_fixes(setup: LammpsSetup) -> list[Fix]:
    """Each fix that any run has, once."""
    fixes = [*(fix for run in setup.runs for fix in run.fixes), *setup.fixes]
    return list({id(fix.command): fix for fix in fixes}.values())


def refuse_what_is_lacking(setup: LammpsSetup) -> None:
    """Raise one InputError with each thing that cannot be honoured, if there is any."""
    fixes = [*(fix for run in setup.runs for fix in run.fixes), *setup.fixes]
    problems = [one for fix in fixes for one in _of_fix(fix)]
    problems += _of_variables(fixes)
    problems += _of_cell_relaxation(setup)
    problems += interface_problems(setup, acting_fixes(setup))
    problems += dipole_problems(setup)
    if problems:
        raise InputError("\n".join(list(dict.fromkeys(map(str, problems)))[:_MOST_LISTED]))


def _of_variables(fixes: list[Fix]) -> Iterator[InputError]:
    """A deck has one value for all its stages of each wall, spring and electrode's charge."""
    firsts: dict[int, object] = {}
    for fix in fixes:
        charges = fix.electrodes if fix.electrodes and fix.electrodes.holds_charge else None
        values = fix.walls, fix.spring, charges
        if firsts.setdefault(id(fix.command), values) != values:
            yield fix.command.lacking(
                f"fix {fix.style} with a variable that changes between runs",
                "Split the script there, and convert each part",
            )


def _of_cell_relaxation(setup: LammpsSetup) -> Iterator[InputError]:
    """The minimiser keeps the cell, which does no harm only if a barostat comes next."""
    for at, run in enumerate(setup.runs):
        following = next((one.fixes for one in setup.runs[at:] if not one.tolerances), ())
        for fix in run.fixes if run.tolerances else ():
            if fix.style == "box/relax" and not any(one.piston for one in following):
                yield fix.command.lacking(
                    "fix box/relax", "Let fix npt follow it, which finds the cell"
                )


def _of_fix(fix: Fix) -> Iterator[InputError]:
    if fix.problem:
        yield fix.problem
    if fix.piston and fix.piston.axes not in get_args(BarostatAxes):
        yield fix.command.lacking(f"a barostat along {fix.piston.axes}", "Use iso, aniso or tri")
