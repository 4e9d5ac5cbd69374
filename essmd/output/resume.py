"""Finding where a folder's run left off, and making sure that it is the same run."""

import json
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .._version import VERSION
from ..arrays import Snapshot
from ..build.engine import DeckEngine
from ..deck import Deck, physics_changes
from ..errors import InputError
from ..formats import dcd
from ..kernels import CPU_MAKER
from ..remarks import log_remarks
from .checkpoint import DamagedCheckpoint, load_checkpoint
from .files import mark_of
from .folder import CHECKPOINT, FINAL, GROWING, PREVIOUS_CHECKPOINT, SUMMARY, RunFolder
from .inputs import StoredInputs
from .stored_deck import stored_deck, with_stored_choices
from .summary import read_summary


@dataclass(frozen=True)
class ResumePoint:
    """Where a run goes on from."""

    deck: Deck  # with the run's own seed
    checkpoint: Snapshot | None = None  # None to start afresh
    rejected: tuple[str, ...] = ()  # later checkpoints that are of no use
    complete: bool = False


def build_label(engine: DeckEngine) -> str:
    """Name what decides a run's rounding. Runs with the same label give the same bits."""
    ranks = f"{engine.communicator.ranks} rank{'s' * (engine.communicator.ranks > 1)}"
    return f"essmd {VERSION}, {engine.backend.simd} kernels, {CPU_MAKER} CPU, {ranks}"


def find_resume_point(folder: RunFolder, deck: Deck) -> ResumePoint:
    """Choose the checkpoint to resume from. Writes nothing.

    A run starts afresh only if the folder holds nothing from past its first step.
    """
    inputs, results = StoredInputs(folder), folder.results()
    checkpoints, problems = _read_checkpoints(folder, results)
    summary: dict[str, Any] = {}
    with suppress(InputError):
        summary = read_summary(folder / SUMMARY) if SUMMARY in results else {}
    reached = [stage["steps"] for stage in summary.get("stages", [])]

    recorded = None
    if checkpoints:
        recorded = stored_deck(next(iter(checkpoints.values()))["deck"])
    elif inputs.has_deck and results:
        recorded = stored_deck(summary.get("deck") or inputs.tables())
    if recorded:
        deck = with_stored_choices(deck, recorded)
        extended = _check_same_physics(folder, deck, recorded)
        deck = inputs.verified(deck, recorded)
        if not extended and (folder / FINAL).is_file() and summary.get("status") == "finished":
            return ResumePoint(deck, complete=True)

    for name, checkpoint in checkpoints.items():
        if problem := _lost_output(folder, checkpoint):
            problems[name] = problem
            continue
        engine = checkpoint["engine"]
        saved = [stage["steps"] for stage in (*engine["earlier_stages"], engine["stage"])]
        _check_length(folder, deck, saved if summary.get("status") == "failed" else reached, saved)
        for problem in problems.values():
            log_remarks([], [f"{problem}. Using {name} instead."])
        return ResumePoint(deck, checkpoint, rejected=tuple(problems))
    if problems:
        raise InputError(
            f"{'; '.join(dict.fromkeys(problems.values()))}. No checkpoint is left to resume "
            f"from: restore the folder from a copy, or start again with {folder.say.force}."
        )
    if any(reached) or any(_is_past_first_step(folder, name) for name in results):
        raise InputError(
            f"{folder.path}: holds results ({', '.join(sorted(results))}), but no {CHECKPOINT} to "
            f"resume from. Put it back, replace the results with {folder.say.force}, or name "
            f"{folder.say.another_folder}."
        )
    return ResumePoint(deck)


def check_force_count(folder: RunFolder, names: list[str], given: int) -> None:
    """Refuse to resume a run with any other number of extra forces than the named ones."""
    if given != len(names):
        had = f"the extra forces [{', '.join(names)}]" if names else "no extra force"
        raise InputError(
            f"{folder.path}: was run with {had}, and is now given {given or 'none'}. A resume "
            "cannot change the physics: give essmd.run the same extra_forces, or start again with "
            f"{folder.say.force}."
        )


def check_same_forces(folder: RunFolder, engine: DeckEngine, saved: list[Any]) -> None:
    """Refuse an extra force that gives other values at the checkpoint's positions than it did.

    One that gives new values at each call, as a random force does, is taken on trust.
    """
    positions = engine.context.state.positions
    for term, (name, before) in zip(engine.context.extra_forces, saved, strict=True):
        now = term.fingerprint(positions)
        if not np.allclose(now, before, 1e-5, 1e-9) and now == term.fingerprint(positions):
            raise InputError(
                f"extra_forces: {term.name} gives another energy or other forces than {name} did "
                f"at step {engine.step:,} of {folder.path}. A resume cannot change the physics: "
                f"give it as it was then, or start again with {folder.say.force}."
            )


def _read_checkpoints(
    folder: RunFolder, results: list[str]
) -> tuple[dict[str, Snapshot], dict[str, str]]:
    """The sound ones, latest first; and what is wrong with any later than those."""
    checkpoints: dict[str, Snapshot] = {}
    problems = {}
    for name in (CHECKPOINT, PREVIOUS_CHECKPOINT):
        try:
            if name in results:
                checkpoints[name] = load_checkpoint(folder / name)
        except DamagedCheckpoint as damage:
            if not checkpoints:
                problems[name] = str(damage)
    if list(checkpoints) == [PREVIOUS_CHECKPOINT]:
        problems.setdefault(CHECKPOINT, f"{folder / CHECKPOINT} is missing")
    return checkpoints, problems


def _is_past_first_step(folder: RunFolder, name: str) -> bool:
    """Whether a result holds more than a run writes before its first checkpoint: one record."""
    if name not in GROWING or not (size := (folder / name).stat().st_size):
        return name == FINAL
    if name.endswith(".xtc"):  # the table of frames tells
        return False
    if name.endswith(".dcd"):
        return size > dcd.HEADER_BYTES + dcd.read_header(folder / name).frame_bytes
    with (folder / name).open("rb") as stream:
        first = stream.readline()
        rows = int(first) + 1 if name.endswith(".xyz") else 1
        return any(islice(stream, rows, None))


def _check_same_physics(folder: RunFolder, deck: Deck, recorded: Deck) -> bool:
    """Returns whether the last stage's length, which alone may change, has."""
    changes = physics_changes(recorded.to_dict(), deck.to_dict())
    length = f"stage.{deck.stages[-1].name}.steps"
    refused = [
        (
            key,
            f"is {_show(new)}, but was {_show(old)} for the run in {folder.path}. A resume cannot "
            f"change the physics: put it back, or start again with {folder.say.force} or in "
            "another folder.",
        )
        for key, old, new in changes
        if key != length
    ]
    if refused:
        raise deck.errors(refused)
    return bool(changes)


def _check_length(folder: RunFolder, deck: Deck, *progress: list[int]) -> None:
    """Refuse to end a run before a step that it has passed. `progress` has each stage's steps."""
    last = deck.stages[-1]
    taken = max((steps[-1] for steps in progress if len(steps) == len(deck.stages)), default=0)
    if last.steps < taken:
        raise deck.error(
            f"stage.{last.name}.steps",
            f"is {last.steps:,}, but the run has already taken {taken:,}. Raise it to extend the "
            f"run, or start again with {folder.say.force}.",
        )


def _lost_output(folder: RunFolder, checkpoint: Snapshot) -> str | None:
    for name, mark in checkpoint["recorder"]["files"].items():
        if mark_of(folder / name, mark["size"]) != mark:
            return f"{folder / name} has been cut short or changed since the checkpoint"
    return None


def _show(value: object) -> str:
    return "absent" if value is None else "given" if isinstance(value, dict) else json.dumps(value)
