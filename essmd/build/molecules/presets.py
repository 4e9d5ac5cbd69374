"""Published models of water, in Å, kcal/mol, g/mol and e."""

from dataclasses import dataclass, replace
from math import radians, sin

from ...deck.tables import SpeciesTable
from ...model.bonded import BondedTerm
from ...model.species import WaterGeometry
from ...units import KILOJOULE_PER_MOL, REAL
from .molecule_type import MoleculeType


@dataclass(frozen=True)
class WaterModel:
    """A water of three atoms, and perhaps a massless site. `sigma` and `epsilon` are oxygen's."""

    title: str
    oxygen_charge: float
    sigma: float
    epsilon: float
    oh: float
    angle: float  # H–O–H, in degrees
    om: float = 0.0  # from the oxygen to a massless site that carries its charge
    springs: tuple[float, float] | None = None  # the k of a flexible one's bonds and angle
    oxygen_mass: float = 15.9994
    hydrogen_mass: float = 1.008
    hydrogen_sigma: float = 0.0
    hydrogen_epsilon: float = 0.0

    @property
    def geometry(self) -> WaterGeometry:
        """Its distances; for a flexible model, those at rest."""
        return WaterGeometry(oh=self.oh, hh=2 * self.oh * sin(radians(self.angle) / 2), om=self.om)

    @property
    def molecule_type(self) -> MoleculeType:
        """Its atoms as O, H, H, with their exclusions and any springs."""
        rigid = MoleculeType(("O", "H", "H"), ("",) * 3, excluded=((0, 1), (0, 2), (1, 2)))
        if self.springs is None:
            return rigid
        stretching, bending = self.springs
        bonds = [
            BondedTerm("harmonic_bond", (0, h), {"k": stretching, "r0": self.oh}) for h in (1, 2)
        ]
        bend = BondedTerm(
            "harmonic_angle", (1, 0, 2), {"k": bending, "theta0": radians(self.angle)}
        )
        return replace(rigid, terms=(*bonds, bend))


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
    # As in GROMACS's OPLS-AA files.
    "spc": WaterModel(
        title="SPC",
        oxygen_charge=-0.82,
        sigma=3.16557,
        epsilon=0.650194 * KILOJOULE_PER_MOL,
        oh=1.0,
        angle=109.47,
    ),
    # These two as in OpenMM's Amber14 files.
    "tip3p": WaterModel(
        title="TIP3P",
        oxygen_charge=-0.834,
        sigma=3.1507524,
        epsilon=0.635968 * KILOJOULE_PER_MOL,
        oh=0.9572,
        angle=104.52,
    ),
    "opc3": WaterModel(
        title="OPC3",
        oxygen_charge=-0.89517,
        sigma=3.17427035,
        epsilon=0.683690704 * KILOJOULE_PER_MOL,
        oh=0.978882,
        angle=109.47,
    ),
    # Abascal and Vega's, as in LAMMPS's manual.
    "tip4p-2005": WaterModel(
        title="TIP4P/2005",
        oxygen_charge=-1.1128,
        sigma=3.1589,
        epsilon=0.1852,
        oh=0.9572,
        angle=104.52,
        om=0.1546,
    ),
    # Wu, Tepper and Voth's, whose constants are for ½ k x².
    "spc-fw": WaterModel(
        title="SPC/Fw",
        oxygen_charge=-0.82,
        sigma=3.165492,
        epsilon=0.1554253,
        oh=1.012,
        angle=113.24,
        springs=(1059.162 / 2, 75.90 / 2),
    ),
}

# The keys of a water's table, and the field of its model that each overrides.
WATER_KEYS = {
    "charge": "oxygen_charge",
    "sigma": "sigma",
    "epsilon": "epsilon",
    "oh_distance": "oh",
    "hoh_angle": "angle",
    "om_distance": "om",
    "oxygen_mass": "oxygen_mass",
    "hydrogen_mass": "hydrogen_mass",
    "hydrogen_sigma": "hydrogen_sigma",
    "hydrogen_epsilon": "hydrogen_epsilon",
}


def water_model(species: SpeciesTable) -> WaterModel:
    """The published model that a water's table names, with the table's own values in place."""
    given = {field: getattr(species, key) for key, field in WATER_KEYS.items()}
    own = {field: value for field, value in given.items() if value is not None}
    return replace(WATER_MODELS[str(species.model)], **own)
