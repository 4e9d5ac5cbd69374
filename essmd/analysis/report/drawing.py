"""Charts and the picture of a system, as images. Legends are left to the page."""

from base64 import b64encode
from io import BytesIO
from itertools import combinations, product
from math import cos, radians, sin
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.collections import EllipseCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from ...arrays import Floats
from ...formats.trajectory import Frame
from .charts import Chart

_PALETTE = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#6f4fa8", "#8c6d31", "#555555", "#b2182b"),
)
_INK, _FAINT = "#3b4552", "#e4e8ec"
_STYLE = {
    "font.size": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#9aa4af",
    "axes.formatter.limits": (-3, 5),
    "axes.formatter.use_mathtext": True,
    "axes.xmargin": 0,
    **dict.fromkeys(("axes.labelcolor", "xtick.color", "ytick.color", "text.color"), _INK),
    "svg.hashsalt": "essmd",  # the same run gives the same page
}
_MOST_ATOMS = 12_000  # in a picture
_TURN, _TILT = radians(28), radians(18)


def colour(index: int) -> str:
    return _PALETTE[index % len(_PALETTE)]


def line_colours(chart: Chart) -> list[str]:
    return [_INK if line.is_guide else colour(index) for index, line in enumerate(chart.lines)]


def draw_chart(chart: Chart, y_range: tuple[float, float] | None) -> str:
    with style.context(["default", _STYLE]):
        figure = Figure(figsize=(4.8, 3.0), layout="constrained")
        axes = figure.add_subplot(xlabel=chart.x_label, ylabel=chart.y_label)
        axes.grid(axis="y", color=_FAINT)
        axes.locator_params(nbins=6)
        for index, (line, ink) in enumerate(zip(chart.lines, line_colours(chart), strict=True)):
            look: dict[str, Any] = {"marker": "o" if len(line.x) == 1 else "", "zorder": 50 - index}
            if line.is_guide:
                look |= {"linestyle": "--", "zorder": 60}
            axes.plot(line.x, line.y, color=ink, linewidth=1.2, **look)
        if y_range:
            axes.update_datalim([(chart.lines[0].x[0], y) for y in y_range])
            axes.autoscale_view()
        if len(chart.stages) > 1:
            _mark_stages(axes, chart.stages)
        return _image(figure, "svg", metadata={"Creator": None, "Date": None})


def _mark_stages(axes: Any, stages: dict[str, float]) -> None:
    left, right = axes.get_xlim()
    starts = [max(start, left) for start in stages.values()]
    for name, start, end in zip(stages, starts, [*starts[1:], right], strict=True):
        if start > left:
            axes.axvline(start, color="#9aa4af", linewidth=0.8, linestyle=":")
        if end - start > 0.016 * len(name) * (right - left):  # there is room for the name
            where = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
            axes.text((start + end) / 2, 1.0, name, fontsize=9, parse_math=False, **where)
    axes.set_ymargin(0.13)


def draw_system(frame: Frame, species: list[dict[str, Any]]) -> tuple[str, bool]:
    """The image, and whether it shows only a corner of the box."""
    share = min(_MOST_ATOMS / len(frame.species), 1.0)
    box = frame.box * share ** (1 / 3)
    shown = (frame.positions < box).all(axis=1) | (share == 1)
    tints, diameters = _looks(frame, species)
    seen = _view(frame.positions[shown] - box / 2)
    order = np.argsort(seen[:, 2])
    seen, tints, diameters = seen[order], tints[shown][order], diameters[shown][order]
    haze = 0.55 * (0.5 - seen[:, 2:] / np.linalg.norm(box)).clip(0, 1)  # far atoms fade
    tints += (1 - tints) * haze

    # Each ball is a disc, then two smaller and lighter ones towards the light.
    sizes, glows = np.array([1.0, 0.68, 0.3]), np.array([0.0, 0.16, 0.42])
    widths = np.outer(diameters, sizes)
    centres = seen[:, None, :2] + (diameters[:, None] - widths)[..., None] * [-0.2, 0.24]
    faces = tints[:, None] + (1 - tints[:, None]) * glows[:, None]
    edges = faces.copy()
    edges[:, 0] *= 0.7

    with style.context("default"):
        figure = Figure(figsize=(4.4, 4.0))
        axes = figure.add_axes((0, 0, 1, 1), aspect="equal")
        axes.set_axis_off()
        for one, other in combinations(np.array(list(product((-0.5, 0.5), repeat=3))), 2):
            if np.count_nonzero(one - other) == 1:
                x, y, _ = _view(np.array([one, other]) * box).T
                hidden = _view(np.sign(one + other) * np.eye(3))[:, 2].max() <= 0
                axes.plot(x, y, color="#7d8793", linewidth=0.6, zorder=0 if hidden else 3)
        balls = EllipseCollection(
            widths.ravel(),
            widths.ravel(),
            0,
            units="xy",
            offsets=centres.reshape(-1, 2),
            offset_transform=axes.transData,
            facecolors=faces.reshape(-1, 3),
            edgecolors=edges.reshape(-1, 3),
            linewidths=0.35,
        )
        axes.add_collection(balls)
        return _image(figure, "jpeg", dpi=200, pil_kwargs={"quality": 88}), share < 1


def _looks(frame: Frame, species: list[dict[str, Any]]) -> tuple[Floats, Floats]:
    """Each atom's colour and diameter. Water is drawn small where it would hide the rest."""
    spacing = float(frame.box.prod() / len(frame.species)) ** (1 / 3)
    is_mixture = len(set(frame.species)) > 1
    looks = {}
    for index, one in enumerate(species):
        tint, sites = np.array(to_rgb(colour(index))), one["sites"]
        diameter = min(max(sites[0]["sigma"] or spacing / 2, spacing / 8), 2 * spacing)
        if len(sites) > 1:
            diameter *= 0.3 if is_mixture else 0.55
            looks[one["name"], sites[1]["element"]] = (0.8, 0.83, 0.87, 0.65 * diameter)
        looks[one["name"], sites[0]["element"]] = (*tint, diameter)
    table = np.array([looks[kind] for kind in zip(frame.species, frame.elements, strict=True)])
    return table[:, :3], table[:, 3]


def _view(points: Floats) -> Floats:
    """Right, up and towards the eye, with z upright."""
    right, ahead = [cos(_TURN), sin(_TURN), 0], np.array([-sin(_TURN), cos(_TURN), 0])
    up = sin(_TILT) * ahead + [0, 0, cos(_TILT)]
    return np.asarray(points @ np.array([right, up, np.cross(right, up)]).T)


def _image(figure: Figure, kind: str, **options: Any) -> str:
    """As a data URL."""
    data = BytesIO()
    figure.savefig(data, format=kind, **options)
    media = "svg+xml" if kind == "svg" else kind
    return f"data:image/{media};base64,{b64encode(data.getvalue()).decode()}"
