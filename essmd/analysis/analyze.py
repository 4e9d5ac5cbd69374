"""From folders and options to an analysis."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ..arguments import as_flag
from ..errors import InputError
from .deck_values import deck_value, rounding_notes
from .estimators.plateau import UnusableWindow
from .observables import OBSERVABLES
from .options import Names, Options, Quantity, split_names
from .reading.recording import Recording
from .reading.stored_run import NotRecorded, StoredRun
from .replicas import check_replicas
from .result import Result
from .table import Analysis


def analyze(
    what: str,
    folders: Sequence[str | os.PathLike[str]],
    *,
    stage: str | None = None,
    skip: Quantity | None = None,
    curve: bool = False,
    each: bool = False,
    with_keys: Names = (),
    **options: Any,
) -> Analysis:
    """Compute an observable from runs' folders, with the options of `essmd analyze`.

    It prints nothing: the result holds the notes and warnings.
    """
    if str(what) not in OBSERVABLES:
        raise InputError(f"There is no analysis {what!r}. Choose from {', '.join(OBSERVABLES)}.")
    used = OBSERVABLES[what].options
    if unknown := options.keys() - vars(Options()).keys():
        raise InputError(f"There is no option {min(unknown)!r}. {what} takes {', '.join(used)}.")
    each = as_flag("each", each)
    curve = as_flag("curve", curve) or "columns" in options.keys() & used
    shows_log = what == "thermo" and curve  # which is no average, and is where settling is seen
    skip = 0 if shows_log and skip is None else skip
    recordings = [Recording(StoredRun(Path(folder)), stage, skip) for folder in folders]
    if len({recording.units for recording in recordings}) > 1:
        raise InputError("Some of these runs are in lj units and some in real. Analyse them apart.")
    each = each or (shows_log and len(recordings) > 1)
    if not each:
        check_replicas(recordings, OBSERVABLES[what].swept)
    pools = [[recording] for recording in recordings] if each else [recordings]
    keys = split_names("with", with_keys)
    deck_values = [{key: deck_value(replicas, key) for key in keys} for replicas in pools]
    chosen = Options.read(recordings[0].units.name, **options)
    results: list[Result] = []
    for replicas in tqdm(
        pools, what, unit=" runs", delay=1, leave=False, disable=None if each else True
    ):
        result = _compute(what, replicas, chosen, may_keep_start=skip is None)
        result.run = " + ".join(str(replica.folder) for replica in replicas)
        result.stage, result.deck_values = replicas[0].stage.name, deck_values[len(results)]
        if shows_log:
            result.numbers, result.notes = [], []
        result.notes += [
            f"--{name.replace('_', '-')} has no effect on {what}."
            for name in options
            if name not in used
        ]
        result.notes += [note for key in keys for note in rounding_notes(replicas[0], key)]
        result.warnings += _doubts(what, result, replicas[0])
        for replica in replicas:
            _add_remarks_on_run(result, replica, is_alone=len(replicas) == 1)
        results.append(result)
    return Analysis(what, results, curve or not results[0].numbers, each)


def _compute(
    what: str, replicas: list[Recording], options: Options, may_keep_start: bool
) -> Result:
    """Without the unsettled start; or with it and a warning, if too little would be left."""
    first, compute = replicas[0], OBSERVABLES[what].compute
    try:
        result = compute(replicas, options)
    except (NotRecorded, UnusableWindow):
        if not (may_keep_start and any(replica.skipped for replica in replicas)):
            raise
        replicas[:] = [Recording(replica.run, first.stage.name, 0) for replica in replicas]
        result = compute(replicas, options)
        result.warnings.append(
            f"this includes the start of stage {first.stage.name}, which had not settled: too "
            "little was recorded to leave it out. Run longer, or write more often."
        )
    skipped = sorted(replica.skipped for replica in replicas)
    if may_keep_start and skipped[-1]:
        span = " to ".join(dict.fromkeys(map(first.show_time, (skipped[0], skipped[-1]))))
        result.notes.insert(
            0,
            f"the first {span} of stage {first.stage.name} had not settled, and is left out. "
            "--skip sets another start.",
        )
    if any(replica.drift.is_present for replica in replicas):
        result.notes.insert(0, "the whole system drifts, so motion is taken about its centre.")
    return result


def _doubts(what: str, result: Result, recording: Recording) -> Iterator[str]:
    stage = recording.stage
    follows_ramp = (what, recording.ramped) == ("capacitance", "voltage")
    if recording.ramped and not follows_ramp and (result.numbers or what != "thermo"):
        yield f"stage {stage.name} is a ramp, so this mixes its {recording.ramped}s."
    if stage.has_field and OBSERVABLES[what].needs_equilibrium:
        yield f"stage {stage.name} has an electric field, which biases {what}."
    if short := _undersampled(result):
        yield (
            f"the run is too short for {', '.join(short)}: do not trust the error bar. Run longer; "
            "or if the stage starts out of equilibrium, use --skip."
        )


def _undersampled(result: Result) -> list[str]:
    """A quantity is named once, if that holds for all its species."""
    partly = {number.quantity for number in result.numbers if not number.is_undersampled}
    short = [number for number in result.numbers if number.is_undersampled]
    return list(dict.fromkeys(n.label if n.quantity in partly else n.quantity for n in short))


def _add_remarks_on_run(result: Result, recording: Recording, is_alone: bool) -> None:
    run = recording.run
    name, prefix = ("the run", "") if is_alone else (str(run.folder), f"{run.folder}: ")
    result.notes += [prefix + note for note in recording.notes]
    result.warnings += run.warnings + [prefix + warning for warning in recording.warnings]
    if (verdict := run.summary["verdict"]) != "ok":
        reasons = " ".join(run.summary["warnings"])
        result.warnings.append(f"the verdict on {name} is {verdict}. {reasons}")
    if not run.is_finished:
        result.notes.append(f"{name} has not finished; this is from what it has written.")
