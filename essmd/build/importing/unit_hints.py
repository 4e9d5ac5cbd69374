"""The unit that a starting deck wants for each value, and how to get there from the file's."""

from ...formats.lammps.units import UNIT_STYLES
from ...formats.structure import Structure

# For each quantity: its real unit, its powers of energy and length, and its unit in `metal`.
_QUANTITIES = {
    "energy": ("kcal/mol", 1, 0, "eV"),
    "length": ("Å", 0, 1, None),
    "stiffness": ("kcal/mol/Å²", 1, -2, "eV/Å²"),
    "bending": ("kcal/mol/rad²", 1, 0, "eV/rad²"),
}
_IN_GROMACS = {"energy": "0.65 kJ/mol", "length": "0.32 nm"}


def unit_hint(structure: Structure, units: str | None, quantity: str) -> str:
    """A comment for an "energy", "length", "stiffness" or "bending" in a deck of these units."""
    if units != "real":
        return ""
    unit, energy_power, length_power, in_metal = _QUANTITIES[quantity]
    style = structure.converted_from
    if style == "metal" and in_metal:
        return f'in {unit}, but the script has {in_metal}: write the unit, as in "0.01 {in_metal}"'
    if style and style != "metal":
        size = UNIT_STYLES[style]
        factor = size.energy**energy_power * size.length**length_power
        return f"in {unit}, but the script has {style} units: multiply by {factor:.9g}"
    example = in_metal and f"0.01 {in_metal}" if structure.atom_style else _IN_GROMACS.get(quantity)
    return f'in {unit}; write any other unit, as in "{example}"' if example else f"in {unit}"


def charge_hint(structure: Structure) -> str:
    """A comment for a charge, which only some of LAMMPS's units do not count in e."""
    style = structure.converted_from or "real"
    factor = UNIT_STYLES[style].charge
    return (
        "" if factor == 1 else f"in e, but the script has {style} units: multiply by {factor:.9g}"
    )


def joined_hints(*comments: str) -> str:
    """One comment, from those of these that are not empty."""
    return "; ".join(filter(None, comments))
