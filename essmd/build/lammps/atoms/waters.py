"""A script's rigid waters, which become water models: they are faster, and may have four sites."""

from math import isclose
from typing import NamedTuple

import numpy as np

from ....arrays import Ints
from ....formats.elements import element_of_mass
from ....formats.lammps.script.commands.pair_styles import FourSites, SubStyle
from ....formats.lammps.script.reader import LammpsSetup
from ....model import Cell
from ...importing.deck_text import DeckText
from ...matching.waters import measure_shape
from ...molecules.presets import WATER_KEYS, WATER_MODELS
from .holding import Holding, Note, at_rest, links_of

_SAME_SHAPE = 0.01  # Å


class ScriptWater(NamedTuple):
    """All the waters that are alike."""

    atoms: Ints  # (waters, 3): O, H, H
    shape: dict[str, float]  # by the deck's keys


def find_waters(
    setup: LammpsSetup, holding: Holding, classes: Ints, note: Note
) -> list[ScriptWater]:
    """Find the waters that a model can stand for. Atoms of two `classes` are never alike."""
    atoms, forces = setup.atoms, setup.forces
    parts = [part for pair in forces.pairs.values() for part in pair.coulomb]
    style = next((part.style for part in parts if part.four_sites), None)
    found = []
    if setup.units != "lj" and any(part.kind == "long" for part in parts):
        trios = _trios(setup, holding)
        shapes = _stated_shapes(setup, holding, trios)
        rows = np.column_stack(
            [classes[trios], atoms.charges[trios], shapes, holding.body[trios] > 0]
        )
        kinds, kind_of = np.unique(rows, axis=0, return_inverse=True)
        for index in range(len(kinds) if len(kinds) < 20 else 0):
            own = trios[kind_of.ravel() == index]
            shape = dict(zip(("oh_distance", "hoh_angle"), kinds[index, 6:8].tolist(), strict=True))
            if water := _as_water(setup, holding, own, shape, style, classes, note):
                found.append(water)
    if style and style.four_sites:
        oxygen = _type_of(setup, "atoms", style, "oxygen")
        taken = sum(len(one.atoms) for one in found if "om_distance" in one.shape)
        if taken < np.count_nonzero(atoms.types == oxygen):
            raise style.command.lacking(
                "a TIP4P water that is not a rigid, neutral molecule of three atoms",
                "Hold its bonds and its angle with fix shake",
            )
    return sorted(found, key=lambda water: int(water.atoms[0, 0]))


def _type_of(setup: LammpsSetup, kind: str, style: SubStyle, part: str) -> int:
    assert isinstance(style.four_sites, FourSites)
    at = style.command.args.index(getattr(style.four_sites, part))
    return setup.types.single(kind, style.command, at)


def _trios(setup: LammpsSetup, holding: Holding) -> Ints:
    """The molecules of an oxygen and two hydrogens that are bonded to it alone, as O, H, H."""
    atoms, molecule = setup.atoms, holding.molecule
    elements = {number: element_of_mass(mass) for number, mass in setup.forces.masses.items()}
    degree = np.bincount(links_of(atoms, "bonds").atoms.ravel(), minlength=len(atoms))
    is_oxygen, is_hydrogen = (
        np.isin(atoms.types, [number for number in elements if elements[number] == element])
        & (degree == bonds)
        for element, bonds in (("O", 2), ("H", 1))
    )
    fits = np.bincount(molecule) == 3
    fits &= (np.bincount(molecule, is_oxygen) == 1) & (np.bincount(molecule, is_hydrogen) == 2)
    chosen = np.flatnonzero(fits[molecule]).astype(np.int32)
    return np.asarray(chosen[np.lexsort([is_hydrogen[chosen], molecule[chosen]])].reshape(-1, 3))


def _stated_shapes(setup: LammpsSetup, holding: Holding, trios: Ints) -> np.ndarray:
    """Each one's bond and angle as fix shake holds them; 0 unless it holds all three alike."""
    values = np.zeros((len(setup.atoms), 2))
    for column, kind in enumerate(("bonds", "angles")):
        links, held = links_of(setup.atoms, kind), holding.held[kind]
        rest = {n: at_rest(row) for n, row in setup.forces.links.get(kind, {}).items()}
        own = np.array([rest[number] for number in links.types[held].tolist()], dtype=float)
        values[links.atoms[held], column] = own[:, None]
    first, second = values[trios[:, 1]], values[trios[:, 2]]
    return np.asarray(first * ((first == second) & (first > 0)).all(axis=1, keepdims=True))


def _as_water(
    setup: LammpsSetup,
    holding: Holding,
    trios: Ints,
    shape: dict[str, float],
    style: SubStyle | None,
    classes: Ints,
    note: Note,
) -> ScriptWater | None:
    atoms, first, forces = setup.atoms, trios[0], setup.forces
    oxygen, *hydrogens = atoms.charges[first].tolist()
    is_neutral = all(isclose(-2 * one, oxygen, abs_tol=1e-9) for one in hydrogens)
    if not is_neutral or classes[first[1]] != classes[first[2]]:
        return None
    if any(any(weights[:2]) for weights in forces.weights_within(atoms.types[first].tolist())):
        return None
    is_still = holding.frozen[first[0]] or all(run.tolerances for run in setup.runs)
    if (
        style
        and style.four_sites
        and atoms.types[first[0]] == _type_of(setup, "atoms", style, "oxygen")
    ):
        if not (shape["hoh_angle"] or holding.body[first[0]] or is_still):
            return None
        if not shape["hoh_angle"]:
            note(style.command, "the TIP4P water is rigid, with its bond and its angle at rest.")
        rows = (
            forces.links.get(f"{part}s", {}).get(_type_of(setup, f"{part}s", style, part))
            for part in ("bond", "angle")
        )
        shape = {key: (row and at_rest(row)) or 0.0 for key, row in zip(shape, rows, strict=True)}
        shape["om_distance"] = style.four_sites.distance
    elif holding.body[first[0]]:
        measured = measure_shape(atoms.positions, trios, Cell(atoms.cell))
        if not measured.is_uniform or measured.error > _SAME_SHAPE:
            return None
        shape = measured.as_keys()
    is_usual = 0.5 <= shape["oh_distance"] <= 2 and 60 <= shape["hoh_angle"] <= 150
    return ScriptWater(trios, shape) if is_usual else None


def write_model(text: DeckText, values: dict[str, float]) -> None:
    """Name the nearest model, and give each of these keys in which it differs."""
    values = {"om_distance": 0.0} | values

    def differences(name: str) -> dict[str, float]:
        model = WATER_MODELS[name]
        own = {key: getattr(model, WATER_KEYS[key]) for key in values}
        return {key: x for key, x in values.items() if not isclose(x, own[key], rel_tol=1e-9)}

    def misfit(name: str) -> float:
        model = WATER_MODELS[name]
        charge, om = values["charge"], values["om_distance"]
        return (
            abs(model.oxygen_charge - charge)
            + abs(model.oh - values["oh_distance"])
            + abs(model.om - om)
        )

    name = min((name for name, model in WATER_MODELS.items() if not model.springs), key=misfit)
    changes = differences(name)
    text.give("model", name, "the nearest, with the script's own values below" * bool(changes))
    for key, value in changes.items():
        text.give(key, float(f"{value:.12g}"))
