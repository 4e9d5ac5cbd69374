"""Green–Kubo integrals: a coefficient is ∫⟨flux(0)·flux(t)⟩dt, for a suitably scaled flux."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..reading.recording import Recording
from ..replicas import common_spacing
from ..result import Axis, Result, Scalar
from .correlation import autocorrelation
from .estimates import Blocks
from .plateau import Plateau, lags_to_keep

# If the correlation keeps less than this from one row to the next, the trapezoid rule errs by 4%.
_RESOLVED = 0.5


class Flux(NamedTuple):
    """One replica's series whose autocorrelation gives a transport coefficient."""

    spacing: float
    series: Floats  # (times, components)
    factor: float  # of the integral
    key: str | None  # that sets the spacing; None for means over it, which miss nothing


def running_integral(flux: Flux, lags: int) -> Blocks:
    """factor × ∫⟨J(0)·J(t)⟩dt out to each lag, by the trapezoid rule."""
    values = (correlation := autocorrelation(flux.series, lags)).values
    trapezoids = np.cumsum(values, axis=1) - (values + values[:, :1]) / 2
    return Blocks(flux.factor * flux.spacing * trapezoids, correlation.samples)


def green_kubo(
    quantity: str,
    unit: str,
    replicas: Sequence[Recording],
    fluxes: Iterable[Flux],
    fit: tuple[float, float] | None,
    guide: Plateau | None = None,
) -> Result:
    """A transport coefficient, in `unit`, from one flux J for each replica.

    It is the plateau of factor × ∫⟨J(0)·J(t)⟩dt, by the trapezoid rule, over the lags of `fit` or
    over lags chosen from the data, with the help of any `guide`.
    """
    integrals, spacings, coarse = [], [], None
    for flux in fluxes:
        series = flux.series
        if flux.key and (series[1:] * series[:-1]).mean() < _RESOLVED * (series**2).mean():
            coarse = flux.key
        integrals.append(running_integral(flux, lags_to_keep(len(series), flux.spacing, fit)))
        spacings.append(flux.spacing)
    plateau = Plateau.find(integrals, common_spacing(replicas, spacings), fit, guide=guide)
    result = Result(
        Axis("time", replicas[0].units.time_unit, plateau.times),
        [plateau.curve(quantity, quantity, unit, len(plateau.times))],
        [Scalar(quantity, "", plateau.estimate, unit)],
        [plateau.statement(quantity, replicas[0])],
    )
    if coarse:
        result.warnings.append(
            f"the correlation decays between one row and the next, so the {quantity} is biased "
            f"beyond its error bar. Lower {replicas[0].interval_key(coarse)}."
        )
    if fit and guide and plateau.is_early_for(guide):
        result.warnings.append(
            f"the ions' diffusion has not levelled off by the lags of --fit, so the {quantity} "
            "is likely biased beyond its error bar. Choose later ones."
        )
    return result
