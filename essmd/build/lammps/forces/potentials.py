"""A script's short-range potentials in the deck's units, and tables of those that essmd lacks."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import exp, isclose, pi
from typing import Any

import numpy as np

from ....arrays import Floats
from ....errors import InputError
from ....formats.lammps.script.commands.pair_styles import POTENTIALS
from ....formats.lammps.script.commands.pairs import PairForces, ShortTerm
from ....formats.lammps.units import UNIT_STYLES
from ....formats.pair_table import read_pair_table

_ROWS = 800
_HIGHEST = 1e5  # the energy at which a table starts, in the deck's unit
_STEP = 1e-30j  # the slope of u at r is the imaginary part of u(r + ih)/h, to all digits
_NOWHERE, _NO_DECAY = 0.001, 1e20

_ENERGIES: dict[str, Callable[..., Any]] = {
    "lj": lambda r, e, s: 4 * e * ((s / r) ** 12 - (s / r) ** 6),
    "born": lambda r, a, rho, s, c, d: a * np.exp((s - r) / rho) - c / r**6 + d / r**8,
    "morse": lambda r, d, a, r0: d * (np.exp(-2 * a * (r - r0)) - 2 * np.exp(-a * (r - r0))),
    "lj96": lambda r, e, s: 4 * e * ((s / r) ** 9 - (s / r) ** 6),
    "nm": lambda r, e, r0, n, m: e / (n - m) * (m * (r0 / r) ** n - n * (r0 / r) ** m),
    "gauss": lambda r, a, b: -a * np.exp(-b * r**2),
    "soft": lambda r, a, cutoff: a * (1 + np.cos(pi * r / cutoff)),
    "yukawa": lambda r, a, kappa: a * np.exp(-kappa * r) / r,
}


def in_deck_units(pair: PairForces, units: str, coulomb: float) -> list[ShortTerm]:
    """The terms that act on a pair, with Buckingham's as Born's. `coulomb` is its energy times r.

    Only energies differ between real and metal units.
    """
    terms = []
    for term in (one for one in _without_carriers(pair, coulomb) if one.acts):
        letters = POTENTIALS.get(term.potential, "") * 2
        scales = (UNIT_STYLES[units].energy if one in "ESOT" else 1.0 for one in letters)
        values = tuple(value * scale for value, scale in zip(term.values, scales, strict=False))
        if term.potential == "buck":
            term, values = replace(term, potential="born"), (*values[:2], 0.0, values[2], 0.0)
        terms.append(replace(term, values=values))
    return terms


def _without_carriers(pair: PairForces, coulomb: float) -> list[ShortTerm]:
    """In essmd's own scripts, a Born term with no force carries a shift or a tail."""
    terms = list(pair.short)
    for carrier in (term for term in pair.short if term.potential == "born"):
        _, rho, _, c, d = carrier.values
        if rho >= _NO_DECAY and not (c or d):
            terms = [replace(term, shift=True) for term in terms if term != carrier]
        elif carrier.tail and (cutoff := carrier.cutoff) <= _NOWHERE:
            screened = sum(
                coulomb * (1 + x) * exp(-x) / part.kappa**2
                for part in pair.coulomb
                if (x := part.kappa * part.style.coulomb_cutoff)
            )
            mean = d / (5 * cutoff**5) - c / (3 * cutoff**3)
            has_tail = not isclose(mean, screened, rel_tol=1e-4)
            terms = [replace(one, tail=has_tail and one.shift) for one in terms if one != carrier]
    return terms


def tabulated(terms: Sequence[ShortTerm], units: str) -> str:
    """The sum of a pair's terms, as the rows of a table in LAMMPS's format."""
    curves = [_curve(term, units) for term in terms]
    inner, cutoff = max(r[0] for r, _ in curves), max(r[-1] for r, _ in curves)
    for term, (r, curve) in zip(terms, curves, strict=True):
        if term.tail or term.switch_distance or term.style.sums_dispersion:
            raise term.command.lacking(
                f"{term.style.name} with its tail or its switch, where other pairs lack that or "
                "where it is added to another potential"
            )
        if r[-1] < cutoff and abs(curve(r[-1:])[0][0]) > 1e-6:
            raise term.command.lacking(
                "potentials that end at different cutoffs on one pair", "Give them one, or a shift"
            )
    r = curves[0][0] if len(terms) == 1 else np.linspace(inner, cutoff, _ROWS)
    with np.errstate(all="ignore"):
        energy, force = np.sum([np.array(curve(r)) * (r <= own[-1]) for own, curve in curves], 0)
    # It starts outside the place where it grows huge, or where an attraction overcomes the wall.
    start = int(np.flatnonzero(~(np.abs(energy) < _HIGHEST)).max(initial=-1)) + 1
    if start and start < len(r) and energy[start] < 0 and (force[start:] > 0).any():
        start += int(np.argmax(force[start:] > 0))
    if len(r) - start < 10:
        raise terms[0].command.error("this potential is huge at every distance. Check its units.")
    rows = zip(*(column[start:].tolist() for column in (r, energy, force)), strict=True)
    lines = (f"{at} {x!r} {u:.15e} {f:.15e}\n" for at, (x, u, f) in enumerate(rows, start=1))
    return f"N {len(r) - start}\n\n{''.join(lines)}"


def _curve(term: ShortTerm, units: str) -> tuple[Floats, Callable[[Floats], tuple[Any, Any]]]:
    """The distances at which a term is known, and a function that gives its energy and force."""
    if term.table:
        from scipy.interpolate import CubicHermiteSpline  # slow to import

        try:
            rows = read_pair_table(*term.table, units)
        except InputError as problem:
            raise term.command.error(str(problem)) from None
        scale, cutoff = UNIT_STYLES[units].energy, min(term.cutoff or rows.reach, rows.reach)
        assert rows.force is not None
        spline = CubicHermiteSpline(rows.r, scale * rows.energy, -scale * rows.force)
        r = np.append(rows.r[rows.r < cutoff * (1 - 1e-6)], cutoff)
        return r, lambda x: (spline(x), -spline(x, 1))
    extra = {"soft": [term.cutoff], "yukawa": [term.style.kappa]}.get(term.potential, [])
    values = (*term.values[: len(POTENTIALS[term.potential])], *extra)

    def curve(r: Floats) -> tuple[Any, Any]:
        u = _ENERGIES[term.potential](np.append(r, term.cutoff) + _STEP, *map(np.float64, values))
        return u.real[:-1] - u.real[-1] * term.shift, -u.imag[:-1] / _STEP.imag

    return np.linspace(term.cutoff / _ROWS, term.cutoff, _ROWS), curve
