"""A starting deck's water: the nearest model, and every value in which the file differs from it."""

from dataclasses import replace
from math import isclose

import numpy as np

from ...arrays import Floats, Ints
from ...deck.names import NAME
from ...errors import InputError
from ...formats.structure import Structure, distinct
from ...model.cell import Cell
from ..matching.waters import ROUGH_FIT, MeasuredShape, measure_shape
from ..molecules.presets import WATER_KEYS, WATER_MODELS, WaterModel
from .deck_text import DeckText
from .unit_hints import unit_hint
from .water_guess import FileWaters

_SAME_CHARGE = 6e-4  # e: three decimals' rounding; SPC/E and TIP3P-FB differ by 8e-4
_FOUR_SITE_CHARGE = -0.95  # e: the TIP4P family lies below it, and three-site models above
_GRO_ROUNDING = 0.008  # Å, in a molecule that was copied from a GRO file
# The deck's keys that the file may give: each one's parameter, and its atom among O, H, H.
_PARAMETERS = {
    "charge": ("charge", 0),
    "epsilon": ("epsilon", 0),
    "sigma": ("sigma", 0),
    "hydrogen_epsilon": ("epsilon", 1),
    "hydrogen_sigma": ("sigma", 1),
    "oxygen_mass": ("mass", 0),
    "hydrogen_mass": ("mass", 1),
}


def split_waters(waters: FileWaters) -> dict[str, FileWaters]:
    """The waters by species' name: all as "water", unless they differ, as H₂O and D₂O do."""
    structure, atoms = waters.structure, waters.atoms
    if not len(atoms):
        return {}
    if not (difference := _difference(structure, atoms)):
        return {"water": waters}
    name_of_type = [
        atom_type.residue or atom_type.label.partition(".")[0] for atom_type in structure.types
    ]
    names, name_of_atom = distinct(name_of_type[i] for i in structure.type_of_atom[atoms.ravel()])
    name_of_atom = name_of_atom.reshape(-1, 3)
    if not np.ptp(name_of_atom, axis=1).any() and all(map(NAME.fullmatch, names)):
        groups = {name: atoms[name_of_atom[:, 0] == index] for index, name in enumerate(names)}
        if not any(_difference(structure, group) for group in groups.values()):
            return {name: replace(waters, atoms=group) for name, group in groups.items()}
    raise InputError(
        f"{structure.name}: its waters differ in {difference}, and a water model has one kind of "
        "oxygen and one of hydrogen. Label each kind of water's atoms after a species of its own, "
        "as in D2O.O and D2O.H; in LAMMPS data, by comments in Masses."
    )


def write_water(text: DeckText, name: str, waters: FileWaters, cell: Cell) -> str | None:
    """Write one water species. Returns its model's name, or None if the user must choose."""
    structure = waters.structure
    text.begin(f"species.{name}", f"{len(waters.atoms):,} in the file")
    shape = measure_shape(structure.positions, waters.atoms, cell)
    values, stated = _values_in_file(text, waters), _stated_shape(waters, shape)
    chosen = _nearest_model(waters, values.get("charge"), stated, shape)
    if chosen is None:
        _ask_for_model(text, waters, shape, has_stated_shape=bool(stated))
        usual = WATER_MODELS["spce"]  # whose masses and bare hydrogens every model shares
        shared = ("oxygen_mass", "hydrogen_mass", "hydrogen_epsilon", "hydrogen_sigma")
        for key, value in (values | stated).items():
            if key not in shared or not _is_same(value, usual, key):
                text.give(key, value, "the file's")
        return None

    model = WATER_MODELS[chosen]
    text.assume("model", chosen, "rigid; the nearest to its charges and shape")
    is_published = abs(values["charge"] - model.oxygen_charge) < _SAME_CHARGE
    for key, value in (values | stated).items():
        if not _is_same(value, model, key):
            usual_value = getattr(model, WATER_KEYS[key])
            text.give(key, value, f"the file's; {model.title} has {usual_value:.6g}")
    leeway = _GRO_ROUNDING if is_published and not structure.is_moving else 0.0
    if not shape.fits(model.geometry, leeway):
        for key, value in shape.as_keys().items():
            if key not in stated:
                text.assume(key, value, "as the file's atoms lie")
    if model.om:
        _write_site_distance(text, waters, model if is_published else None)
    if "epsilon" not in values and not is_published:
        text.ask("epsilon", f"the oxygen's, {unit_hint(structure, 'real', 'energy')}")
        text.ask("sigma", unit_hint(structure, "real", "length"))
    return chosen


def _is_same(value: float, model: WaterModel, key: str) -> bool:
    return isclose(value, getattr(model, WATER_KEYS[key]), rel_tol=1e-6)


def _per_atom(structure: Structure, parameter: str) -> Floats | None:
    values = structure.values(parameter)
    if values is None and parameter == "mass":  # a label D says as much as a mass does
        is_heavy = [
            atom_type.element == "H" and (atom_type.standard_mass or 0) > 2
            for atom_type in structure.types
        ]
        if any(is_heavy):
            masses = [atom_type.standard_mass or 0.0 for atom_type in structure.types]
            return np.array(masses)[structure.type_of_atom]
    return values


def _difference(structure: Structure, atoms: Ints) -> str | None:
    """The parameter in which these oxygens differ from each other, or these hydrogens."""
    has_types = len(np.unique(structure.type_of_atom[atoms[:, 0]])) > 1
    for parameter in ("mass", "epsilon", *["charge"] * has_types):
        values = _per_atom(structure, parameter)
        for part in (atoms[:, 0], atoms[:, 1:]) if values is not None else ():
            if values is not None and np.ptp(values[part]) > 1e-4 * np.abs(values[part]).max():
                return parameter
    return None


def _values_in_file(text: DeckText, waters: FileWaters) -> dict[str, float]:
    structure, atoms = waters.structure, waters.atoms
    values = {
        key: float(f"{given[atoms[0, column]]:.12g}")
        for key, (parameter, column) in _PARAMETERS.items()
        if (given := _per_atom(structure, parameter)) is not None
    }
    if not values.get("hydrogen_epsilon"):
        values.pop("hydrogen_sigma", None)
    if len(waters.site_distances) > 1:
        text.note("The file's water has five sites or more, and essmd's have three or four.")
        values.pop("charge", None)
    elif not values.get("charge") and not np.any(_charges(waters)):  # its script sets them
        values.pop("charge", None)
    elif not np.allclose(_charges(waters), values["charge"] * np.array([1, -0.5, -0.5]), atol=2e-4):
        text.note("The waters' charges vary, or do not sum to zero, so the model's replace them.")
        del values["charge"]
    return values


def _charges(waters: FileWaters) -> Floats:
    charges = waters.structure.charges
    return np.zeros(3) if charges is None else charges[waters.atoms]


def _stated_shape(waters: FileWaters, shape: MeasuredShape) -> dict[str, float]:
    """The bond and the angle at rest, which are what LAMMPS's fix shake holds."""
    stated = {}
    for kind, (key, measured) in zip(("bonds", "angles"), shape.as_keys().items(), strict=True):
        rows = waters.coefficients(kind)
        at_rest = {row.values[1] for row in rows if row.values and row.style in ("", "harmonic")}
        if len(at_rest) == 1 and isclose(min(at_rest), measured, rel_tol=0.2):
            stated[key] = float(f"{min(at_rest):.12g}")
    return stated


def _nearest_model(
    waters: FileWaters, charge: float | None, stated: dict[str, float], shape: MeasuredShape
) -> str | None:
    """None if the file does not show its water to be rigid, or does not give its charge."""
    structure = waters.structure
    has_springs = any(not row.values or row.values[0] for row in waters.coefficients("bonds"))
    if charge is None or not (shape.is_uniform or (stated and not has_springs)):
        return None
    has_site = bool(waters.site_distances) or "tip4p" in (structure.pair_style or "")
    misfit = {
        name: abs(model.oxygen_charge - charge) + 0.1 * shape.distance_to(model.geometry)
        for name, model in WATER_MODELS.items()
        if not model.springs and bool(model.om) == (has_site or charge < _FOUR_SITE_CHARGE)
    }
    name = min(misfit, key=misfit.__getitem__)
    # A model's own charge in another shape: a packer's molecule, which the script would reshape.
    is_doubtful = (
        abs(WATER_MODELS[name].oxygen_charge - charge) < _SAME_CHARGE
        and not shape.fits(WATER_MODELS[name].geometry, ROUGH_FIT)
        and not (stated or structure.is_moving)
    )
    return None if is_doubtful else name


def _ask_for_model(
    text: DeckText, waters: FileWaters, shape: MeasuredShape, has_stated_shape: bool
) -> None:
    fitting = [
        name
        for name, model in WATER_MODELS.items()
        if shape.is_uniform
        and shape.fits(model.geometry)
        and (model.om or not waters.site_distances)
    ]
    names = ", ".join(f'"{name}"' for name in fitting or WATER_MODELS)
    text.ask("model", f"its shape fits {names}" if fitting else f"one of {names}")
    own = shape.as_keys() if shape.is_uniform and not fitting and not has_stated_shape else {}
    if len(waters.site_distances) == 1 and (distance := waters.site_distances[0]):
        own["om_distance"] = round(distance, 4)
    if own:
        listed = " and ".join(f"{key} = {value}" for key, value in own.items())
        text.note(f"The model sets the water's shape. To keep the file's, add {listed}.")


def _write_site_distance(text: DeckText, waters: FileWaters, published: WaterModel | None) -> None:
    measured = waters.site_distances[0] if waters.site_distances else None
    if measured and not (published and abs(measured - published.om) < 1e-3):
        text.assume("om_distance", round(measured, 5), "as the file's massless sites lie")
    elif published:
        text.assume("om_distance", published.om, "the script's qdist")
    else:
        hint = unit_hint(waters.structure, "real", "length")
        text.ask("om_distance", f"the qdist of the script's tip4p pair style, {hint}")
