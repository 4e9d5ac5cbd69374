"""energy.csv."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..dynamics.dynamic_stage import Dynamics
from ..dynamics.motion import Motion
from ..errors import InputError

COLUMNS = (
    *("stage", "step", "time", "temperature", "kinetic", "potential", "total", "total_estimate"),
    *("target_energy", "bath_work", "pressure", "volume", "density"),
)


def header(motion: Motion) -> bytes:
    names = [*COLUMNS, *(f"temperature.{group.name}" for group in motion.groups)]
    return (",".join(names) + "\n").encode()


def row(stage: Dynamics) -> bytes:
    seen, system, volume = stage.observe(), stage.machine.system, stage.machine.state.volume
    numbers = (
        *(stage.time, seen.temperature, seen.kinetic, seen.exact.potential, seen.total),
        *(seen.total_estimate, stage.target, stage.work, seen.pressure, volume),
        system.density(volume),
        *seen.group_temperatures,
    )
    cells = [stage.settings.name, str(stage.step), *(f"{number:.14g}" for number in numbers)]
    return (",".join(cells) + "\n").encode()


def read_log(path: Path) -> dict[str, NDArray[Any]]:
    """Each column by name. A last row that is still being written is left out."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        names, _, body = text[: text.rfind("\n") + 1].partition("\n")
        kinds = {"stage": object, "step": np.int64}
        layout = np.dtype([(name, kinds.get(name, float)) for name in names.split(",")])
        table = np.empty(0, layout)
        if body:
            table = np.loadtxt(io.StringIO(body), layout, delimiter=",", ndmin=1, quotechar='"')
        columns = {name: np.ascontiguousarray(table[name]) for name in names.split(",")}
        return columns | {"stage": columns["stage"].astype(str)}
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path}: is not a log as essmd writes them: {error}") from None
