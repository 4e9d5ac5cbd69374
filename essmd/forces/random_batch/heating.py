"""How fast random batches heat a topology, and the batch that keeps that small.

A sampler multiplies each mode's energy E by 1 + ε(t). By linear response, each step then adds

    (1/2kT) Σ_modes Σ_lags ⟨ε(0) ε(lag)⟩ ⟨ΔE(0) ΔE(lag)⟩,

where ΔE is the change of E in one step of the undisturbed motion. The first factor is the
sampler's own. The second follows from two sum rules that hold in any conductor or polar liquid:
screening fixes the size of ρ(k), and the plasma frequency fixes how fast it changes. So the
heating is known without a trial run, for every batch size at once.

Any other kernel takes the same two rules in the random phase approximation. So do point dipoles,
each as a charge with q² = k²μ²/3 that can also turn.
"""

from bisect import bisect_left
from math import pi, sqrt

import numpy as np

from ...arrays import Floats
from ...model import Topology
from ..long_range.charges import Charges
from ..long_range.modes import ModeSet
from .plasma import plasma_frequency
from .samplers import SAMPLERS

# In kT per atom per step. The true heat can be twice this; at 2e-5 diffusion is still right.
_HEATING_AIM = 6e-6
_THERMOSTAT_STEPS = 100  # of that heating, which a thermostat may leave in the system
_WOBBLE_AIM = 5e-4  # of the energy, in kT per atom; it is what limits a small system
_BATH_STEPS = 10
_SMALLEST_BATCH = 8
_LAGS = 64
_MOST_LOCAL_FIELD = 0.93
_MOST_QUARTETS = 5000  # of a larger set, an even sample stands for all


class HeatingLaw:
    """The heating and the noise of a batch, for one system, time step and temperature."""

    def __init__(
        self,
        topology: Topology,
        modes: ModeSet,
        sampling: str,
        timestep: float,
        kt: float,
        charges: Charges | None = None,
        far_steps: int = 1,
    ) -> None:
        """A batch is drawn once in `far_steps`, and acts for that many time steps."""
        self._far_steps, timestep = far_steps, far_steps * timestep
        charges = charges or Charges.of(topology)
        self._modes, self._sampler = modes, SAMPLERS[sampling]
        self._atoms = topology.free_atoms  # those that share the heat
        stride = len(modes.k) // _MOST_QUARTETS + 1
        self._rows = rows = slice(None, None, stride)
        self._lags = np.arange(_LAGS)

        # ⟨E⟩ = g kT κ²/(κ² + k²), after Debye and Hückel. ρ is Gaussian, so the covariance of E
        # is the square of ρ's own, which falls as exp(−ω²t²/2), with ω² = ω_p² (κ² + k²)/κ².
        per_volume, k = 4 * pi * charges.constant / modes.cell.volume, modes.k[rows]
        kappa2 = per_volume * charges.power(k) / kt
        plasma2: Floats | float = plasma_frequency(topology, charges, modes.cell.volume) ** 2
        for one in [one for one in topology.species if charges.dipole2 and not one.fixed]:
            inertia = float(topology.masses[one.atoms].mean()) * topology.units.inertia
            plasma2 = plasma2 + per_volume * one.count * (k[..., None] * one.dipole) ** 2 / (
                3 * inertia
            )
        bare = modes.splitting.bare_g(k.ravel()).reshape(k.shape)
        means = modes.g[rows, :, None] * (kappa2 / (kappa2 * bare + k**2))[..., None]  # ⟨E⟩/kT
        if far_steps > 1:  # their short cutoff leaves short waves to the batch
            bare = bare * (1 - _local_field(k, topology, modes.cell.volume * charges.filled))
        screened = (kappa2 / (kappa2 * bare + k**2))[..., None]
        times = timestep * np.arange(-1, _LAGS + 1)
        covariance = (modes.g[rows, :, None] * screened) ** 2
        covariance = covariance * np.exp(-plasma2 / screened * times**2)

        taper = np.where(self._lags, 2, 1) * np.cos(pi * self._lags / (2 * _LAGS)) ** 2
        count = modes.multiplicity[rows, None, None] / k.shape[1]  # that a column stands for
        self._changes = -np.diff(covariance, 2) * taper * stride * count / (2 * self._atoms)
        of_quartet = (count * means).sum(axis=1, keepdims=True)
        self._squares = stride * count * means * (of_quartet + means)  # each one's part of ⟨E²⟩

    def heating(self, batch: int) -> float:
        """The energy that a batch of this size adds, in kT per atom per step."""
        return float((self._errors(batch) * self._changes).sum()) / self._far_steps

    def wobble(self, batch: int) -> float:
        """The rms H − H0, in kT per atom, that the bath makes by following the noise in H̃."""
        batches = max(_BATH_STEPS / self._far_steps, 1)  # that the bath remembers
        memory = np.where(self._lags, 2, 1) * (1 - 1 / batches) ** self._lags
        variance = float((self._errors(batch) * memory * self._squares).sum())
        return sqrt(max(variance, 0) / (2 * batches - 1)) / self._atoms

    def smallest_quiet_batch(self, share: float = 1.0, thermostat_steps: float = 0.0) -> int:
        """The least size that keeps to this share of the heating and the variance allowed.

        A thermostat settles too warm by the heat of its time constant, so a slow one allows less.
        """
        allowed = share * _HEATING_AIM / max(thermostat_steps / _THERMOSTAT_STEPS, 1)

        def is_quiet(size: int) -> bool:
            is_cool = self.heating(size) <= allowed
            return is_cool and self.wobble(size) <= sqrt(share) * _WOBBLE_AIM

        sizes = range(min(_SMALLEST_BATCH, self._modes.count), self._modes.count + 1)
        return sizes[bisect_left(sizes, True, key=is_quiet)]

    def _errors(self, batch: int) -> Floats:
        if batch >= self._modes.count:
            return np.zeros(self._changes.shape)
        return self._sampler.error_correlation(self._modes, batch, self._rows, self._lags)


def _local_field(k: Floats, topology: Topology, volume: float) -> Floats:
    """G(k), the share of a wave's field that a charge does not feel, since others keep away from
    it. So a dense liquid overscreens: its short waves are larger than Debye and Hückel's.

    The compressibility of a dense plasma gives G = 0.133 k²a², where a sphere of radius a holds one
    atom that has a core.
    """
    cores = np.count_nonzero(topology.core_diameters.diagonal()[topology.type_of_atom])
    radius = float((3 * volume / (4 * pi * (cores or topology.atoms))) ** (1 / 3))
    return np.minimum(0.133 * (k * radius) ** 2, _MOST_LOCAL_FIELD)
