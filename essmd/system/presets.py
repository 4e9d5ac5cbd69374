"""Published models, in Å, kcal/mol, g/mol and e."""

from dataclasses import dataclass
from math import radians, sin

from ..units import REAL
from .model import WaterGeometry


@dataclass(frozen=True)
class WaterModel:
    """A rigid three-site water. Only its oxygen has Lennard-Jones forces."""

    title: str
    oxygen_charge: float
    sigma: float
    epsilon: float
    oh: float
    angle: float  # H–O–H, in degrees
    oxygen_mass: float = 15.9994
    hydrogen_mass: float = 1.008

    @property
    def geometry(self) -> WaterGeometry:
        return WaterGeometry(oh=self.oh, hh=2 * self.oh * sin(radians(self.angle) / 2))


WATER_MODELS = {
    # The values of NIST's SPC/E reference calculations, which give ε as a temperature.
    "spce": WaterModel(
        title="SPC/E",
        oxygen_charge=-0.8476,
        sigma=3.16555789,
        epsilon=78.19743111 * REAL.boltzmann,
        oh=1.0,
        angle=109.47,
    ),
}
