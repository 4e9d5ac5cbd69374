"""Result, drawn. Nothing here computes, and nothing needs a display."""

import io
import os
from collections import Counter
from collections.abc import Sequence
from itertools import cycle
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ..arguments import as_path
from ..arrays import Floats
from ..errors import InputError, OutputError
from ..output.files import opening
from .result import Curve, Result

_MAKER = "essmd, with Matplotlib"  # in a saved figure's metadata
_DASHES = ("-", "--", ":", "-.")
_LEGEND_INSIDE = 6  # entries
_LEFT_OUT_OF_SWEEPS = {"kinetic", "volume", "potential", "enthalpy", "heat_capacity"}
_LEFT_OUT_OF_SWEEPS |= {"cutoff", "onsager_molar"}


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """So that a notebook shows it without pyplot."""
        return render(self, "png")


def draw_figure(results: Sequence[Result], sweep: bool = False) -> Figure:
    """A panel for each quantity: its curves, or in a sweep its numbers."""
    if sweep:
        quantities = [n.quantity for r in results for n in r.numbers]
        quantities = [quantity for quantity in quantities if quantity not in _LEFT_OUT_OF_SWEEPS]
    else:
        quantities = [curve.quantity for result in results for curve in result.curves]
    quantities = list(counts := Counter(quantities))
    is_crowded = not sweep and max(counts.values()) > _LEGEND_INSIDE
    columns = 1 if is_crowded else min(len(quantities), 2 if len(quantities) <= 4 else 3)
    rows = ceil(len(quantities) / columns)
    size = (8.5 if is_crowded else max(6.4, 4.8 * columns), 3.4 * rows + 0.6)
    figure = _Figure(figsize=size, dpi=110, layout="constrained")
    for index, quantity in enumerate(quantities, 1):
        axes = figure.add_subplot(rows, columns, index)
        (draw_sweep if sweep else draw_curves)(axes, results, quantity)
    if len(results) == 1:
        first, *others = results[0].run.split(" + ")
        name = Path(first).name + (f" and {len(others)} more" if others else "")
        figure.suptitle(_plain(f"{name}, stage {results[0].stage}"), fontsize="medium")
    return figure


def draw_curves(axes: Axes, results: Sequence[Result], quantity: str | None = None) -> None:
    """The curves of one quantity, by default the first, with their error bands and fits.

    Colours tell runs apart and dashes their curves; in a single run, colours tell the curves.
    """
    quantity = quantity or results[0].curves[0].quantity
    axis = results[0].axis
    in_ps = axis.unit == "fs" and min(axis.values[-1], axis.shown_until) > 2000
    scale, unit, colour = 1e-3 if in_ps else 1.0, "", 0
    for result, run in zip(results, _run_labels(results), strict=True):
        curves = [curve for curve in result.curves if curve.quantity == quantity]
        x = result.axis.values
        shown = (x <= result.axis.shown_until) & ((x > 0) | (not axis.logarithmic))
        by_dashes = len(results) > 1 and len(curves) <= len(_DASHES)
        for curve, dashes in zip(curves, cycle(_DASHES if by_dashes else "-")):
            name = curve.name.removeprefix(f"{quantity}.")
            parts = [run] * (len(results) > 1) + [name] * (len(curves) > 1 or name != quantity)
            style = f"C{colour % 10}", dashes if by_dashes else _DASHES[colour // 10 % 4]
            _draw_curve(axes, x * scale, shown, curve, scale, ": ".join(parts), *style)
            unit, colour = curve.unit, colour + (not by_dashes)
        colour += by_dashes
    if axis.logarithmic and any(np.max(line.get_ydata()) > 0 for line in axes.lines):
        axes.set(xscale="log", yscale="log")
    drawn = [curve for result in results for curve in result.curves if curve.quantity == quantity]
    highest = [np.nan_to_num(curve.values).max() for curve in drawn]
    top = max(map(min, highest, (curve.shown_below for curve in drawn)))
    if top < max(highest):
        axes.set_ylim(-0.03 * top, 1.08 * top)
    _show_plateaus(axes, results, quantity)
    _finish(axes, _titled(axis.name, "ps" if in_ps else axis.unit), _titled(quantity, unit))


def draw_sweep(axes: Axes, results: Sequence[Result], quantity: str) -> None:
    """One quantity against the first deck value of the results, or else against their names."""
    key = next(iter(results[0].deck_values), None)
    places = [result.deck_values[key] for result in results] if key else _run_labels(results)
    values = [float(place) for place in places if isinstance(place, int | float)]
    if len(values) < len(places):
        names = list(dict.fromkeys(map(str, places)))
        values = [names.index(str(place)) for place in places]
        axes.set_xticks(range(len(names)), map(_plain, names), rotation=20, ha="right")
    elif min(values) > 0 and max(values) >= 10 * min(values) and key != "seed":
        axes.set_xscale("log")
    points: dict[str, list[tuple[float, float, float]]] = {}
    unit = ""
    for x, result in zip(values, results, strict=True):
        for number in result.numbers:
            if number.quantity == quantity:
                found, unit = number.estimate, number.unit
                error = float(found.error) if np.isfinite(found.error) else np.nan
                points.setdefault(number.species, []).append((x, float(found.value), error))
    for species, rows in points.items():
        xs, ys, errors = np.array(sorted(rows)).T
        label = species or ("all" if len(points) > 1 else None)
        axes.errorbar(xs, ys, errors, fmt="o-", capsize=3, linewidth=1, markersize=4, label=label)
    if axes.get_xscale() == "log" and all(min(row[1] for row in r) > 0 for r in points.values()):
        heights = [row[1] for rows in points.values() for row in rows]
        axes.set_yscale("log" if max(heights) > 10 * min(heights) else "linear")
    _finish(axes, key or "run", _titled(quantity, unit))


def check_figure_path(path: str | os.PathLike[str]) -> str:
    """The format that a name asks for. A figure may replace one of essmd's, but no other file."""
    path, kinds = as_path("--plot", path), ("png", "pdf", "svg", "jpg", "jpeg", "eps")
    if (kind := path.suffix[1:].lower()) not in kinds:
        raise InputError(f"--plot: {path} must end in .png, .pdf, .svg, .jpg or .eps.")
    if not path.parent.is_dir():
        raise InputError(f"--plot: the folder {path.parent} does not exist. Make it first.")
    if (old := opening(path, 1 << 26)) and _MAKER.encode() not in old:  # a PDF has it at its end
        raise InputError(f"--plot: {path} is not a figure from essmd. Name a new file.")
    return kind


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write a figure, in the format that the path's suffix names."""
    kind = check_figure_path(path)
    if kind in ("jpg", "jpeg"):
        image = render(figure, kind, pil_kwargs={"comment": _MAKER})
    else:
        image = render(figure, kind, metadata={"Creator": _MAKER})
    try:
        Path(path).write_bytes(image)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror or error}.") from None


def render(figure: Figure, kind: str, **options: Any) -> bytes:
    """A figure as the bytes of an image file, such as a PNG."""
    image = io.BytesIO()
    figure.savefig(image, format=kind, **options)
    return image.getvalue()


def _draw_curve(
    axes: Axes,
    x: Floats,
    shown: NDArray[np.bool_],
    curve: Curve,
    scale: float,
    label: str,
    colour: str,
    dashes: str,
) -> None:
    x, y = x[shown], curve.values[shown]
    axes.plot(x, y, color=colour, linestyle=dashes, linewidth=1.2, label=_plain(label))
    if curve.errors is not None:
        errors = curve.errors[shown]
        axes.fill_between(x, y - errors, y + errors, color=colour, alpha=0.2, linewidth=0)
    if fit := curve.fit:
        ends, value, error = (
            [fit.start * scale, fit.end * scale],
            fit.estimate.value,
            fit.estimate.error,
        )
        label = "" if "fit" in axes.get_legend_handles_labels()[1] else "fit"
        axes.plot(ends, [value, value], "|-", color="black", linewidth=1, label=label, zorder=3)
        axes.fill_between(ends, value - error, value + error, color="black", alpha=0.12, lw=0)


def _show_plateaus(axes: Axes, results: Sequence[Result], quantity: str) -> None:
    """Cut off an early peak that would flatten the part from which a number is taken."""
    heights = [0.0]
    for result in results:
        for curve in (curve for curve in result.curves if curve.quantity == quantity):
            if not curve.fit:
                return
            late = curve.values[result.axis.values >= curve.fit.start / 8]
            heights += [late.min(), late.max()]
    low, high = min(heights), max(heights)
    if 0 < 3 * (high - low) < np.ptp(axes.get_ylim()):
        axes.set_ylim(low - 0.1 * (high - low), high + 0.5 * (high - low))


def _run_labels(results: Sequence[Result]) -> list[str]:
    """The shortest that tell them apart."""
    by_value = [", ".join(f"{k} = {v}" for k, v in r.deck_values.items()) for r in results]
    for labels in (by_value, [Path(result.run).name for result in results]):
        if all(labels) and len(set(labels)) == len(labels):
            return labels
    return [result.run for result in results]


def _finish(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=_plain(x_label), ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    if axes.get_yscale() == "linear":
        axes.ticklabel_format(axis="y", useOffset=False, useMathText=True, scilimits=(-3, 6))
    entries = sorted(
        zip(*axes.get_legend_handles_labels(), strict=True), key=lambda e: e[1] == "fit"
    )
    if entries:
        lines, labels = zip(*entries, strict=True)
        legend = axes.legend(
            lines, labels, edgecolor="none", fontsize="small", ncols=ceil(len(lines) / 16)
        )
        if len(lines) > _LEGEND_INSIDE:
            legend.set_loc("upper left")
            legend.set_bbox_to_anchor((1, 1))


def _titled(name: str, unit: str) -> str:
    return name.replace("_", " ") + ("" if unit == "1" else f" ({unit})")


def _plain(text: str) -> str:
    """Matplotlib takes $ for mathematics, and hides a label that starts with _."""
    return " " * text.startswith("_") + text.replace("$", r"\$")
