"""Bonds, angles, dihedrals and impropers in LAMMPS's styles."""

from itertools import groupby

from ...build.bonded.terms import in_degrees
from ...formats.structure import Coefficients
from ...model import BondedTerm, Topology
from .text import Inexpressible

# The forms whose coefficients are LAMMPS's as they stand, and that it has another name for.
_STYLES = {
    "urey_bradley_angle": "charmm",
    "cosine_squared_angle": "cosine/squared",
    "restricted_angle": "cosine/squared/restricted",
    "unsigned_improper": "harmonic",
}
_MOST_CVFF = 6  # multiplicity

Link = tuple[str, tuple[int, ...], Coefficients]  # a section such as "bonds", atoms, coefficients


def lammps_links(terms: list[BondedTerm]) -> list[Link]:
    """Terms as LAMMPS states them. An improper that none of its styles has becomes a dihedral."""
    links = []
    for (_, atoms), run in groupby(terms, key=lambda term: (term.form, term.atoms)):
        rows = [_link(term) for term in run]
        if fourier := [row.values for _, row in rows if row.style == "fourier"]:
            series = Coefficients("fourier", (len(fourier), *(x for one in fourier for x in one)))
            rows = [("dihedrals", series), *(row for row in rows if row[1].style != "fourier")]
        links += [(section, atoms, row) for section, row in rows]
    return links


def _link(term: BondedTerm) -> tuple[str, Coefficients]:
    if term.style == "constrained":
        term = BondedTerm(f"harmonic_{term.kind}", term.atoms, {"k": 0.0, **term.parameters})
    given, section = in_degrees(term), f"{term.kind}s"
    values = [round(value) if key in ("n", "d") else value for key, value in given.items()]
    style = _STYLES.get(term.form, term.style)
    if style == "periodic":
        k, n, phase = values
        section, style = "dihedrals", "fourier"
        if term.kind == "improper" and phase % 180 == 0 and n <= _MOST_CVFF:
            section, style, values = "impropers", "cvff", [k, -1 if phase % 360 else 1, n]
    elif term.form == "cvff_improper" and given["n"] > _MOST_CVFF:
        section, style = "dihedrals", "harmonic"
    elif term.form == "harmonic_improper":
        if given["phi0"] % 180:  # LAMMPS's has no sign
            section, style = "dihedrals", "quadratic"
        values[1] = abs(values[1]) % 360 if style == "harmonic" else values[1]
    elif style in ("ryckaert-bellemans", "multi-harmonic"):
        sign = -1 if style == "ryckaert-bellemans" else 1
        values = [value * sign**power + 0.0 for power, value in enumerate(values)]
        while len(values) > 5 and not values[-1]:
            values.pop()
        style, values = "nharmonic", [len(values), *values]
        if values[0] == 5:
            style, values = "multi/harmonic", values[1:]
    return section, Coefficients(style, tuple(values))


def check_expressible(topology: Topology) -> None:
    """Raise Inexpressible for the forces within molecules, and restraints, that a script lacks."""
    for restraint in topology.restraints:
        raise Inexpressible(f"the restraint {restraint.name} as essmd has it")
    for species in topology.species:
        if species.dipole:
            raise Inexpressible(f"the dipoles of {species.name} as essmd has them")
        for table in species.bonded:
            if table.form in ("listed_pair", "distance_restraint"):
                what = table.form.replace("_", " ")
                raise Inexpressible(f"the {what}s of {species.name} as essmd has them")
