"""The ways in which a barostat may change a cell's shape, and a record of how it did."""

from typing import Any

import numpy as np

from ...arrays import Floats, Snapshot
from ...model import Cell
from ...statistics import mean_and_error

_MOST_SAMPLES = 512  # then every other one goes, so memory stays flat


def allowed_part(axes: str, tensor: Floats) -> Floats:
    """Project a 3 × 3 strain or stress on the strains that a barostat with these axes may make."""
    if axes == "full":
        return (tensor + tensor.T) / 2
    x, y, z = tensor.diagonal()
    if axes in ("semi-isotropic", "lateral"):
        return np.diag([(x + y) / 2, (x + y) / 2, 0.0 if axes == "lateral" else z])
    is_free = [axes == "anisotropic" or axis in axes for axis in "xyz"]
    return np.diag(np.where(is_free, [x, y, z], 0.0))


def exponential(strain: Floats) -> Floats:
    """exp(ε) of a symmetric ε. That of a diagonal one keeps its zeros exactly."""
    if np.count_nonzero(strain) == np.count_nonzero(strain.diagonal()):
        return np.diag(np.exp(strain.diagonal()))
    values, axes = np.linalg.eigh(strain)
    return np.asarray(np.einsum("ak,k,bk->ab", axes, np.exp(values), axes))


def distortion(before: Cell, after: Cell) -> float:
    """The change of shape: ln of the greatest stretch in any direction, over the least."""
    stretches = np.linalg.svd(before.inverse @ after.matrix, compute_uv=False)
    return float(np.log(stretches.max() / stretches.min()))


class ShapeRecord:
    """The cell and the pressure tensor at evenly spaced moves of a barostat."""

    def __init__(self, axes: str) -> None:
        self._axes, self._moves, self._stride = axes, 0, 1
        self._samples: list[Floats] = []

    @property
    def first(self) -> Cell:
        """The cell before the first move."""
        return Cell(self._samples[0][0])

    def add(self, cell: Cell, pressure: Floats) -> None:
        """Take note of a move that starts from this cell and this 3 × 3 pressure."""
        if self._moves % self._stride == 0:
            self._samples.append(np.array([cell.matrix, pressure]))
        self._moves += 1
        if len(self._samples) > _MOST_SAMPLES:
            self._samples, self._stride = self._samples[::2], 2 * self._stride

    def report(self) -> dict[str, Any]:
        """Means over the second half, for the stage's summary.

        `held_pressure` is along the axes that move. `shape_stress` is the largest part of the
        tensor that would still change the shape, and `shape_trend` the distortion between the last
        two quarters.
        """
        if not self._samples:
            return {}
        cells, pressures = np.array(self._samples[len(self._samples) // 2 :]).swapaxes(0, 1)
        moving = allowed_part(self._axes, np.eye(3))
        held = (pressures * moving).sum(axis=(1, 2)) / moving.trace()
        rest = np.array([allowed_part(self._axes, one) for one in pressures])
        rest = (rest - held[:, None, None] * moving).reshape(-1, 9)
        report: dict[str, Any] = {"mean_cell": cells.mean(axis=0).tolist()}
        report["mean_pressure_tensor"] = pressures.mean(axis=0).tolist()
        worst = rest[:, np.abs(rest.mean(axis=0)).argmax()]
        for name, series in (("held_pressure", held), ("shape_stress", worst)):
            mean, error = mean_and_error(series)
            report |= {name: mean, f"{name}_error": error if np.isfinite(error) else None}
        half = max(len(cells) // 2, 1)
        quarters = Cell(cells[:half].mean(axis=0)), Cell(cells[-half:].mean(axis=0))
        return report | {"shape_trend": distortion(*quarters)}

    def snapshot(self) -> Snapshot:
        """What `restore` needs."""
        return {"samples": np.array(self._samples), "moves": self._moves, "stride": self._stride}

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot."""
        self._samples = list(snapshot["samples"])
        self._moves, self._stride = snapshot["moves"], snapshot["stride"]
