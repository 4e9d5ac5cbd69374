"""Splittings of 1/r into a short range (1 − φ)/r and a smooth long range φ/r.

φ(r) rises from 0 to 1, and the long range's Fourier transform is 4π g(k)/k². Everything else in
the Coulomb sum follows from these two functions.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from math import erf, log, pi, sqrt

import numpy as np
from numpy.polynomial import Chebyshev, Legendre
from numpy.polynomial.legendre import leggauss

from ..arrays import Floats


class Splitting(ABC):
    name: str
    cutoff: float  # of the real-space sum
    k_cutoff: float  # of the modes

    @abstractmethod
    def phi(self, r: Floats) -> Floats: ...

    @abstractmethod
    def g(self, k: Floats) -> Floats: ...

    @abstractmethod
    def g_slope(self, k: Floats) -> Floats:
        """g′(k)."""

    @property
    @abstractmethod
    def short_range_volume(self) -> float:
        """∫(1 − φ)/r d³r."""

    @property
    @abstractmethod
    def parameters(self) -> dict[str, float]: ...

    @cached_property
    def smooth(self) -> Chebyshev:
        """φ/r inside the cutoff, to rounding, as a series in t = 2r²/r_c² − 1."""

        def at(t: Floats) -> Floats:
            r = self.cutoff * np.sqrt((1 + t) / 2)
            return self.phi(r) / r

        series = Chebyshev.interpolate(at, 47)
        return series.trim(2e-15 * abs(series.coef[0]))


class Gaussian(Splitting):
    """Ewald's own, and the paper's: φ = erf(αr) and g = exp(−k²/4α²)."""

    name = "gaussian"

    def __init__(self, alpha: float, cutoff: float, k_cutoff: float) -> None:
        self.alpha, self.cutoff, self.k_cutoff = alpha, cutoff, k_cutoff

    @staticmethod
    def alpha_for(error: float, cutoff: float) -> float:
        """Solves error = 2 exp(−α²r_c²) (Kolafa and Perram), in units of Σq²/√(N V r_c)."""
        return sqrt(min(max(log(2 / error), 5.0), 36.0)) / cutoff

    @staticmethod
    def k_cutoff_for(alpha: float, tolerance: float) -> float:
        return 2 * alpha * sqrt(-log(min(1e-5, tolerance / 10)))

    def phi(self, r: Floats) -> Floats:
        return np.array([erf(self.alpha * one) for one in r])

    def g(self, k: Floats) -> Floats:
        return np.exp(-((k / (2 * self.alpha)) ** 2))

    def g_slope(self, k: Floats) -> Floats:
        return -k / (2 * self.alpha**2) * self.g(k)

    @property
    def short_range_volume(self) -> float:
        return pi / self.alpha**2

    @property
    def parameters(self) -> dict[str, float]:
        return {"alpha": self.alpha}


class Prolate(Splitting):
    """φ = ∫ψ from 0 to r/r_c, and g = ∫ψ(x) cos(k r_c x) dx from 0 to 1.

    ψ is the first prolate spheroidal function of bandwidth c: of all functions that end at the
    cutoff, the one most concentrated in k < c/r_c (Liang, Lu, Barnett, Greengard and Jiang).
    """

    name = "prolate"

    def __init__(self, bandwidth: float, cutoff: float, k_cutoff: float | None = None) -> None:
        self.bandwidth, self.cutoff = bandwidth, cutoff
        self.k_cutoff = k_cutoff or bandwidth / cutoff
        self._psi = _first_prolate(bandwidth)

    @staticmethod
    def bandwidth_for(error: float) -> float:
        """Solves error = 4√(πc) exp(−c), in units of Σq²/√(N V r_c)."""
        c = 10.0
        for _ in range(8):
            c = min(max(log(4 * sqrt(pi * c) / error), 7.0), 38.0)
        return c

    def phi(self, r: Floats) -> Floats:
        return np.asarray(self._psi.integ(lbnd=0)(np.minimum(r / self.cutoff, 1)))

    def g(self, k: Floats) -> Floats:
        return np.asarray(self._transform(k))

    def g_slope(self, k: Floats) -> Floats:
        return np.asarray(self._transform.deriv()(k))

    @property
    def short_range_volume(self) -> float:
        second_moment = (self._psi * Legendre.identity() ** 2).integ(lbnd=0)(1.0)
        return 2 * pi * self.cutoff**2 * float(second_moment)

    @property
    def parameters(self) -> dict[str, float]:
        return {"bandwidth": self.bandwidth}

    @cached_property
    def _transform(self) -> Chebyshev:
        reach = 1.05 * self.k_cutoff  # modes move outwards when the box shrinks
        degree = int(reach * self.cutoff) + 30
        x, weights = leggauss(degree + int(self.bandwidth))
        weights = weights * self._psi(x) / 2

        def at(k: Floats) -> Floats:
            return np.asarray((np.cos(np.outer(k * self.cutoff, x)) * weights).sum(axis=1))

        return Chebyshev.interpolate(at, degree, domain=[0, reach])


def _first_prolate(c: float) -> Legendre:
    """The lowest eigenfunction of −d/dx (1 − x²) d/dx + c²x², scaled so that ∫₀¹ψ = 1.

    In the normalised even Legendre polynomials that operator is tridiagonal.
    """
    n = np.arange(0, 2 * int(c) + 40, 2.0)
    diagonal = n * (n + 1) + c**2 * (2 * n * (n + 1) - 1) / ((2 * n + 3) * (2 * n - 1))
    beside = c**2 * (n + 1) * (n + 2) / ((2 * n + 3) * np.sqrt((2 * n + 1) * (2 * n + 5)))
    _, vectors = np.linalg.eigh(np.diag(diagonal) + np.diag(beside[:-1], -1))
    coefficients = np.zeros(2 * len(n) - 1)
    coefficients[::2] = vectors[:, 0] * np.sqrt(n + 0.5)
    return Legendre(coefficients / coefficients[0])
