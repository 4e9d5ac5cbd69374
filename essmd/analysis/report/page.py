"""A report's sections, in order."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any
from xml.etree.ElementTree import Element, tostring

import numpy as np

from ..._version import VERSION
from ...model.cell import Cell
from ...output.progress import pace
from .charts import TOPICS, Chart, Topic
from .drawing import colour, draw_chart, line_colours
from .markup import Content, table, tag
from .picture import draw_system
from .reported_run import ReportedRun
from .studies import STUDIES, sweep_charts
from .style import STYLE

_GENERATOR = "essmd report"
SIGNATURE = f'<meta name="generator" content="{_GENERATOR}">'
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_ABSENT = "–"
_MOST_ZOOM = 10  # between plots that share a scale

_STATUSES = {
    "finished": "Finished.",
    "stopped": "Not finished: it has stopped, or is still going. The verdict is as of its last "
    "checkpoint. If it has stopped, continue it with --resume.",
    "failed": "Failed.",
}
_ALL_CLEAR = "No check of the input, the step, the energy, the temperature or the density failed."


def render_page(runs: list[ReportedRun]) -> str:
    """The HTML of a report on one run, or on several side by side."""
    title = f"{len(runs)} runs compared" if runs[1:] else runs[0].summary["title"] or runs[0].name
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        Element("meta", name="generator", content=_GENERATOR),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        Element("meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        tag("link", rel="icon", href="data:,"),
        tag("title", title),
        tag("style", STYLE),
    )
    sections = {
        "Verdict": [tag("div.grid", *(_verdict(run, runs) for run in runs))],
        "What differs": [_differences(runs)] if runs[1:] else [],
        "System": [tag("div.grid", *(_system(run, runs) for run in runs))],
        "Stages": [tag("div.card", _label(run, runs), _stages(run)) for run in runs],
        "Plots": _plots(runs),
        "Shared settings" if runs[1:] else "Settings": [_shared_settings(runs)],
    }
    body = tag(
        "body.several" if runs[1:] else "body.single",
        tag("header", tag("p.kicker", "essmd report"), tag("h1", title)),
        *(tag("section", tag("h2", name), *parts) for name, parts in sections.items() if parts),
        tag("footer", f"Made by essmd {VERSION}. For numbers with error bars, use essmd analyze."),
    )
    page = tag("html", head, body, lang="en")
    return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n"


def _label(run: ReportedRun, runs: list[ReportedRun]) -> Content:
    return tag("p.run", run.name) if runs[1:] else None


def _verdict(run: ReportedRun, runs: list[ReportedRun]) -> Element:
    summary = run.summary
    findings = [_finding(message) for message in summary["warnings"]]
    others = [doubt for doubt in summary["input_warnings"] if doubt not in summary["warnings"]]
    doubts = [tag("li", f"About the input: {doubt}") for doubt in others]
    judged = any(stage["steps"] and "groups" in stage for stage in run.reports.values())
    all_clear = _ALL_CLEAR if judged else "There are no dynamics to judge."
    return tag(
        f"article.card.verdict.{summary['verdict']}",
        tag("h3", tag("span.badge", summary["verdict"]), " ", run.name),
        tag("p", summary["title"]) if runs[1:] and summary["title"] else None,
        tag("p", _STATUSES[summary["status"]], None if findings else f" {all_clear}"),
        tag("ul", *findings, *doubts) if findings or doubts else None,
    )


def _finding(message: str) -> Element:
    """The first sentence is what was seen. The rest is the cause and the cure."""
    seen, stop, cure = message.partition(". ")
    return tag("li", tag("strong", seen + stop), cure)


def _system(run: ReportedRun, runs: list[ReportedRun]) -> Element:
    summary, units, frame = run.summary, run.units, run.last_state
    picture = tag("p.note", "There is no picture, as the run has written no frame.")
    facts = [("Atoms", f"{summary['atoms']:,}, in {units.name} units")]
    if frame:
        image, is_corner = draw_system(frame, run.species)
        caption = f"{'A corner of the box' if is_corner else 'The box'} at step {frame.step:,}."
        picture = tag("figure", tag("img", src=image, alt=caption), tag("figcaption", caption))
        facts.append(("Box", Cell(frame.cell).describe(units.length_unit, digits=4)))
    coulomb = summary["electrostatics"]
    method = coulomb["method"]
    if "cutoff" in coulomb:
        method += f", {coulomb['splitting']}, cutoff {coulomb['cutoff']:.4g} {units.length_unit}"
    threads = f"{summary['threads']} thread{'s' * (summary['threads'] > 1)}"
    if summary["ranks"] > 1:
        threads = f"{summary['ranks']:,} ranks of {threads}"
    facts += [
        ("Coulomb", method),
        ("Run by", f"essmd {summary['version']}, {summary['simd']}, {threads}"),
    ]
    species = [
        (
            _key(colour(index), one.name, "ball"),
            f"{one.count:,}",
            f"{one.charge + 0:g}",
            f"{one.masses.sum():.5g}",
        )
        for index, one in enumerate(run.species)
    ]
    tables = table(("Species", "Count", "Charge", "Mass"), species, "numbers")
    return tag(
        "article.card.system",
        _label(run, runs),
        picture,
        tag("div", tables, table((), facts, "facts")),
    )


def _stages(run: ReportedRun) -> Element:
    head = (
        *("Stage", "Steps", f"Δt ({run.units.time_unit})", f"Length ({run.time_unit})"),
        *(f"T ({run.units.temperature_unit})", "Batch", "Bath", "H − H0 (kT/atom)"),
        *("Heating (kT/atom/step)", "Speed"),
    )
    return table(head, (_stage_row(run, stage) for stage in run.reports.values()), "numbers")


def _stage_row(run: ReportedRun, stage: dict[str, Any]) -> list[str]:
    def show(key: str, form: str) -> str:
        return _ABSENT if stage.get(key) is None else format(stage[key], form)

    name, kind, steps = stage["name"], stage["kind"], stage["steps"]
    timed = steps and "timestep" in stage
    batches = [f"{stage[key]:,}" for key in ("batch", "dispersion_batch") if stage.get(key)]
    return [
        name if name == kind else f"{name} ({kind})",
        f"{steps:,}",
        show("timestep", "g"),
        f"{steps * stage['timestep'] * run.time_scale:g}" if timed else _ABSENT,
        *(show("mean_temperature", ".4g"), " and ".join(batches) or _ABSENT, show("bath", "")),
        *(show("energy_offset", "+.1e"), show("heating_per_step", "+.1e")),
        pace(run.units.name, stage["timestep"], stage["ms_per_step"]) if timed else _ABSENT,
    ]


def _plots(runs: list[ReportedRun]) -> list[Element]:
    """One run's plots fill a grid. Several runs get a row for each plot."""
    topics = [element for topic in (*TOPICS, *STUDIES) for element in _topic(topic, runs)]
    for topic, chart in sweep_charts(runs) if runs[1:] else ():
        figure = tag("div.grid", tag("figure", *_figure(topic, chart, None)))
        topics.append(tag("article.card", tag("h3", f"{topic.title}, of the sweep"), figure))
    return [tag("div.plots", *topics)] if topics else []


def _topic(topic: Topic, runs: list[ReportedRun]) -> Iterator[Element]:
    charts = [topic.chart(run) for run in runs]
    if not (present := [chart for chart in charts if chart]):
        return
    y_range, reading = _shared_range(present), topic.reading
    if present[1:]:
        reading += " The vertical scale is shared." if y_range else " The scales differ."
    figures = [
        tag("figure", _label(run, runs), *_figure(topic, chart, y_range))
        for run, chart in zip(runs, charts, strict=True)
    ]
    yield tag(
        "article.card", tag("h3", topic.title), tag("p.note", reading), tag("div.grid", *figures)
    )


def _shared_range(charts: list[Chart]) -> tuple[float, float] | None:
    """None if one scale for all would flatten any of them."""
    values = [np.concatenate([line.y for line in chart.lines]) for chart in charts]
    low, high = min(map(np.min, values)), max(map(np.max, values))
    alike = len({chart.y_label for chart in charts}) == 1
    return (low, high) if alike and high - low <= _MOST_ZOOM * min(map(np.ptp, values)) else None


def _figure(
    topic: Topic, chart: Chart | None, y_range: tuple[float, float] | None
) -> list[Element]:
    if chart is None:
        return [tag("p.note", "This run has nothing to show here.")]
    keys = {
        line.label: _key(ink, line.label, "guide" if line.is_guide else "line")
        for line, ink in zip(chart.lines, line_colours(chart), strict=True)
    }
    words = f"{topic.title}: {chart.y_label} against {chart.x_label}"
    return [
        tag("img", src=draw_chart(chart, y_range), alt=words),
        tag("figcaption", tag("div.legend", *keys.values()), chart.caption),
    ]


def _key(ink: str, label: str, shape: str) -> Element:
    return tag("span.key", tag(f"i.{shape}", style=f"color: {ink}"), label)


def _differing_keys(runs: list[ReportedRun]) -> list[str]:
    keys = dict.fromkeys(key for run in runs for key in run.settings)
    return [key for key in keys if len({run.settings.get(key) for run in runs}) > 1]


def _differences(runs: list[ReportedRun]) -> Element:
    rows: list[list[Content]] = [
        [_breakable(key), *(run.settings.get(key, _ABSENT) for run in runs)]
        for key in _differing_keys(runs)
    ]
    if not rows:
        return tag("p.card", "Nothing: the decks are the same.")
    return tag("div.card", table(["Key", *(run.name for run in runs)], rows, "differences"))


def _breakable(key: str) -> Element:
    """On a narrow screen, a line may end at any dot."""
    first, *others = key.split(".")
    return tag("span", first, *(part for name in others for part in (".", tag("wbr"), name)))


def _shared_settings(runs: list[ReportedRun]) -> Element:
    differing = set(_differing_keys(runs))
    shared = [
        (*key.rpartition(".")[::2], value)
        for key, value in runs[0].settings.items()
        if key not in differing
    ]
    tables = [row[0] for row in shared]
    shared.sort(key=lambda row: tables.index(row[0]))  # an inline table would split its parent
    groups = [
        tag("div", tag("h3", name or "deck"), table((), (row[1:] for row in rows), "settings"))
        for name, rows in groupby(shared, key=lambda row: row[0])
    ]
    return tag("div.card.columns", *groups)
