"""A transport coefficient is the plateau of a running estimate. This finds it, and measures it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import ceil, floor

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ..reading.recording import Recording
from ..result import Curve, Fit
from .estimates import Blocks, Estimate, pool, pool_blocks

Window = tuple[int, int]  # the first lag and the last

_MOST_LAGS = 2**15
_SHOWN = 4  # windows' ends of the running estimate
_SIGMAS = 2  # by which two windows may differ, and still be level
_NEARLY_LEVEL = 0.03
# A running integral is level on top of a hump too, as where ions rattle in their cages. So it must
# stay level for one more window. Looking further raises false alarms, which end in noisy windows.
_WINDOWS_AHEAD, _SIGMAS_AHEAD = 2, 2.5
_RUN_TO_SEE_AHEAD = 100  # times the lag of the top; in a shorter run, noise hides a later fall
_BIAS = 0.5  # of its error bar: the most that a guide may show to be left in an estimate


class UnusableWindow(InputError):
    """A run's samples do not cover the times of `--fit`."""


def lags_to_keep(samples: int, spacing: float, fit: tuple[float, float] | None) -> int:
    """How many lags of a correlation are worth computing."""
    wanted = max(min(samples // 4, _MOST_LAGS), 4, min(fit[1] / spacing, samples) if fit else 0)
    return min(ceil(wanted) + 1, samples)


@dataclass(frozen=True)
class Plateau:
    """A running estimate against the lag, and the window of lags that gives its value."""

    curves: list[Blocks]  # for each replica, by lag
    spacing: float
    slope: bool  # whether the estimate is the curves' slope, and not their height
    window: Window = (0, 1)
    doubt: str = ""  # why the window may not be on the plateau

    @classmethod
    def find(
        cls,
        curves: Sequence[Blocks],
        spacing: float,
        fit: tuple[float, float] | None,
        slope: bool = False,
        guide: "Plateau | None" = None,
    ) -> "Plateau":
        """The mean of the curves over a window; or with `slope`, their least-squares slope.

        A `guide` is a less noisy estimate that takes as long to level off, as the ions' diffusion
        does for their conductivity. It shows a slow fall that these curves' own noise would hide.
        """
        lags = min(curve.values.shape[1] for curve in curves)
        whole = cls([Blocks(c.values[:, :lags], c.samples) for c in curves], spacing, slope)
        if fit:
            return replace(whole, window=_given(fit, spacing, lags))
        found = _search(whole, lags, guide)
        if found.doubt or slope:
            return found
        if guide and guide.doubt:
            return replace(found, doubt="but the ions' diffusion has not levelled off in this run")
        if _may_be_on_a_hump(found):
            return replace(found, doubt="which so short a run cannot tell from the top of a hump")
        return found

    @cached_property
    def measured(self) -> list[Blocks]:
        """Each replica's value over the window."""
        first, last = self.window
        weights = np.full(last + 1 - first, 1 / (last + 1 - first))
        if self.slope:
            centred = self.spacing * (np.arange(first, last + 1) - (first + last) / 2)
            weights = centred / (centred**2).sum()
        return [Blocks(c.values[:, first : last + 1] @ weights, c.samples) for c in self.curves]

    @cached_property
    def running(self) -> list[Blocks]:
        """Each replica's estimate at each lag."""
        derivative = partial(_derivative, spacing=self.spacing)
        return [curve.map(derivative) if self.slope else curve for curve in self.curves]

    def step_to(self, other: "Plateau") -> Estimate:
        """How much higher the same curves are over another window."""
        both = zip(self.measured, other.measured, strict=True)
        return pool_blocks([Blocks(b.values - a.values, a.samples) for a, b in both])

    def is_early_for(self, guide: "Plateau") -> bool:
        """Whether the guide, at these times, is off its plateau by a share that would matter here.

        Before the guide's first lag, what is left at that lag is the least that can be left.
        """
        first = max(round(self.window[0] * self.spacing / guide.spacing), 1)
        if first >= guide.window[0]:
            return False
        left, own = replace(guide, window=(first, 2 * first)).step_to(guide), self.estimate
        matters = abs(left.value * own.value) > _BIAS * abs(guide.estimate.value) * own.error
        return bool(matters and abs(left.value) > _SIGMAS * left.error)

    @property
    def estimate(self) -> Estimate:
        """The value over the window, pooled."""
        last = self.window[1]
        found = pool([one.estimate().resting_on(one.samples / last) for one in self.measured])
        return found.resting_on(1) if self.doubt else found

    @property
    def times(self) -> Floats:
        """As far as the running estimate is worth showing."""
        lags = min(self.running[0].values.shape[1], _SHOWN * self.window[1] + 1)
        return self.spacing * np.arange(lags, dtype=float)

    def curve(self, name: str, quantity: str, unit: str, lags: int) -> Curve:
        """The running estimate out to this many lags, with the window drawn on it."""
        found = pool_blocks([Blocks(one.values[:, :lags], one.samples) for one in self.running])
        fit = Fit(self.spacing * self.window[0], self.spacing * self.window[1], self.estimate)
        return Curve(name, quantity, unit, found.value, found.error, fit)

    def statement(self, label: str, recording: Recording) -> str:
        """A note that gives the window, and any doubt about it."""
        start, end = (recording.show_time(self.spacing * lag) for lag in self.window)
        doubt = self.doubt and f", {self.doubt}"
        return f"{label} is fitted from {start} to {end}{doubt}."


def _derivative(values: Floats, spacing: float) -> Floats:
    return np.asarray(np.gradient(values, spacing, axis=1))


def _given(fit: tuple[float, float], spacing: float, lags: int) -> Window:
    start, end = (min(time / spacing, lags + 1) for time in fit)
    first, last = ceil(start - 1e-6), floor(end + 1e-6)
    if last >= lags or last <= first:
        raise UnusableWindow(
            f"--fit: {fit[0]:g}:{fit[1]:g} must span two or more of the run's lags, which go from "
            f"0 to {(lags - 1) * spacing:g} in steps of {spacing:g}."
        )
    return first, last


def _search(whole: Plateau, lags: int, guide: Plateau | None) -> Plateau:
    """Of the windows from t to 2t, for t = 1, 2, 4... lags, the first that agrees with the one
    before and with those ahead. What is left of the transient is then well below the noise."""
    windows = [(2**n, 2 ** (n + 1)) for n in range((lags - 1).bit_length() - 1)] or [(0, 1)]
    tried = [replace(whole, window=window) for window in windows]
    ahead = 1 if whole.slope else _WINDOWS_AHEAD

    def excess(one: int, other: int) -> float:
        step = tried[one].step_to(tried[other])
        sigmas = _SIGMAS if abs(other - one) == 1 else _SIGMAS_AHEAD
        return float(abs(step.value) - sigmas * step.error)

    last = len(windows) - 1
    for index in range(1, last + 1):
        others = [index - 1, *range(index + 1, min(index + ahead, last) + 1)]
        is_level = all(excess(index, other) <= 0 for other in others)
        if is_level and not (guide and tried[index].is_early_for(guide)):
            return tried[index]
    if last and excess(last, last - 1) < _NEARLY_LEVEL * abs(tried[-1].estimate.value):
        return tried[-1]
    return replace(tried[-1], doubt="where it has not yet levelled off")


def _may_be_on_a_hump(found: Plateau) -> bool:
    """Whether the run is short beside the highest window so far, and so beside any fall from it."""
    windows = [(2**n, 2 ** (n + 1)) for n in range(found.window[0].bit_length())]
    so_far = [replace(found, window=window) for window in windows] or [found]
    top = max(so_far, key=lambda one: float(one.estimate.value))
    return sum(curve.samples for curve in found.curves) < _RUN_TO_SEE_AHEAD * top.window[1]
