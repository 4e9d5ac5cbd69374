"""Mean square displacements, over every time origin."""

import numpy as np
from scipy import fft

from ..arrays import Floats

_NUMBERS_AT_ONCE = 4_000_000


def mean_square_displacement(paths: Floats) -> Floats:
    """⟨|x(t + lag) − x(t)|²⟩ for each lag, from unwrapped (frames, particles, 3) at even times.

    It is ⟨x(t)² + x(t + lag)²⟩ less twice the autocorrelation, which an FFT gives.
    """
    frames, particles, _ = paths.shape
    size = fft.next_fast_len(2 * frames, real=True)
    squares, power = np.zeros(frames), np.zeros(size // 2 + 1)
    stride = max(_NUMBERS_AT_ONCE // (3 * size), 1)
    for first in range(0, particles, stride):
        some = paths[:, first : first + stride] - paths[0, first : first + stride]
        squares += (some**2).sum(axis=(1, 2))
        power += (np.abs(fft.rfft(some, size, axis=0)) ** 2).sum(axis=(1, 2))
    ends = np.cumsum(squares)[::-1] + np.cumsum(squares[::-1])[::-1]
    total = ends - 2 * fft.irfft(power, size)[:frames]
    total[0] = 0
    return np.asarray(total / (particles * np.arange(frames, 0, -1)))


def diffusion_coefficient(times: Floats, msd: Floats, start: float, end: float) -> float:
    """Einstein's relation, MSD = 6Dt + const, fitted between two times."""
    fitted = (times >= start) & (times <= end)
    return float(np.polyfit(times[fitted], msd[fitted], 1)[0] / 6)
