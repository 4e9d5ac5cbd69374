"""Rules for slabs, walls, electrodes, surfaces and liquids. The builder checks their geometry."""

from typing import TYPE_CHECKING, Any

from ..names import EVERYWHERE
from ..tables import ByName, DynamicStage, Electrode, SpeciesTable, Wall
from ..text.tree import Node
from ..wording import either, show, suggestion
from .draft import Draft
from .ions import is_water

if TYPE_CHECKING:
    from .validation import DeckDraft

_CARBON_ETA = 1.979  # 1/Å
_HIGHEST_USUAL_VOLTAGE = 50.0  # V; a larger number was probably meant in mV


def check_interfaces(deck: "DeckDraft") -> None:
    """Check these tables, and the keys of species and stages that belong with them."""
    for wall in deck.walls.values():
        _check_wall(wall, deck)
    owners: dict[str, str] = {}
    for name, electrode in deck.electrodes.items():
        _check_electrode(electrode, deck)
        for species in _known_species(electrode, deck):
            if owners.setdefault(species, name) != name:
                electrode.refuse(
                    "species",
                    f"shares the atoms of {species} with electrode.{owners[species]}, which would "
                    "short the two. Give each electrode species of its own.",
                )
    for stage in deck.stages:
        if issubclass(stage.model, DynamicStage):
            _check_voltages(stage, deck)
    for one in deck.species.values():
        _check_surface(one, deck)
    _check_liquids(deck)


def named_species(tables: dict[str, Draft[Any]]) -> set[str]:
    """The species that any of these electrodes, or liquids, names."""
    return {name for one in tables.values() for name in one.get("species") or ()}


def _known_species(table: Draft[Any], deck: "DeckDraft") -> list[str]:
    names = list(dict.fromkeys(table.get("species") or ()))
    for name in [] if deck.is_gromacs else [one for one in names if one not in deck.species]:
        table.refuse(
            "species",
            f"{show(name)} is no species of the deck. Use {either(deck.species)}."
            + suggestion(name, deck.species),
        )
    return names if deck.is_gromacs else [name for name in names if name in deck.species]


def _check_wall(wall: Draft[Wall], deck: "DeckDraft") -> None:
    wall.require("side", 'Add side = "lower" or "upper".')
    wall.require("epsilon", "Give the wall's strength.")
    wall.require("cutoff", "Say how far from the wall it acts.")
    if wall.get("form") not in ("harmonic", None):
        wall.require("sigma", "Give the wall's range.")
    if wall.get("form") == "morse":
        wall.require("alpha", "Morse's form needs its steepness.")
    if deck.electrostatics.get("slab") == "none":
        deck.electrostatics.refuse(
            "slab", f'is "none", but {".".join(wall.path)} needs a slab. Name its axis.'
        )


def _check_electrode(electrode: Draft[Electrode], deck: "DeckDraft") -> None:
    electrode.require("species", "Name the fixed species that it is made of.")
    if electrode.lacks("charge"):
        electrode.require("voltage", "Give it, or the electrode's total charge.")
    electrode.exclude("voltage", "charge", "Either follows from the other. Keep one of them.")
    if deck.report.units == "lj":
        electrode.require("eta", "Give the inverse width of an atom's charge, such as 4.")
    else:
        electrode.values.setdefault("eta", _CARBON_ETA)
        if abs(voltage := electrode.get("voltage") or 0) > _HIGHEST_USUAL_VOLTAGE:
            electrode.warn(
                "voltage", f'{voltage:g} V is unusually high. For mV, write "{voltage:g} mV".'
            )
    coulomb = deck.electrostatics
    if deck.top.lacks("electrostatics"):
        deck.top.refuse("electrostatics", "is missing, and electrodes need it. Add the table.")
    elif coulomb.get("method") == "none":
        coulomb.refuse("method", 'is "none", but electrodes need the Coulomb force. Remove it.')
    if "screening_length" in coulomb:
        coulomb.refuse("screening_length", "is not for electrodes, which are solved unscreened.")
    for name in _known_species(electrode, deck):
        species = deck.species.get(name) or Draft(SpeciesTable, Node(), (), deck.report)
        if species.get("fixed") is False:
            electrode.refuse(
                "species", f"has {name}, which moves. Give [species.{name}] fixed = true."
            )


def _check_voltages(stage: Draft[Any], deck: "DeckDraft") -> None:
    for key in ("voltage", "final_voltage"):
        if (given := stage.get(key)) is None:
            continue
        stage.values[key] = ByName(given)
        for name in given:
            if name not in deck.electrodes:
                choice = f"Use {either(deck.electrodes)}." if deck.electrodes else "Add one."
                stage.refuse(key, f"names {show(name)}, which is no [electrode.NAME]. {choice}")
            elif "charge" in deck.electrodes[name]:
                stage.refuse(key, f"names {name}, which has a fixed charge. Give it a voltage.")
        if stage.get("kind") == "npt":
            stage.refuse(key, "is not for npt, where electrodes are off. Give it to a later stage.")
    coulomb = deck.electrostatics
    has_bath = stage.values.get("bath", "none") != "none" and coulomb.get("method") != "auto"
    if "final_voltage" in stage and has_bath:
        stage.refuse(
            "final_voltage",
            'changes the energy that the bath holds. Use kind = "nvt", or bath = "none".',
        )


def _check_surface(species: Draft[SpeciesTable], deck: "DeckDraft") -> None:
    surface = species.get("surface")
    if species.lacks("surface"):
        for key in ("layers", "lattice_constant"):
            if key in species:
                species.refuse(key, 'is for a surface. Add one, such as surface = "graphite".')
        return
    if deck.system.lacks("box", "file"):
        species.refuse("surface", "is cut to fit system.box. Give that.")
    if "count" in species:
        species.refuse("count", "follows from the surface and the box. Remove it.")
    species.require("positions", 'Give the plane that faces the liquid, as in ["*", "*", 10].')
    if any(point.count(EVERYWHERE) != 2 for point in species.get("positions") or ()):
        species.refuse("positions", 'must be planes for a surface, as in ["*", "*", 10].')
    if surface and (surface != "graphite" or deck.report.units == "lj"):
        species.require("lattice_constant", 'Give it, as in "4.08 Å" for gold.')


def _check_liquids(deck: "DeckDraft") -> None:
    owners: dict[str, str] = {}
    for name, liquid in deck.liquids.items():
        liquid.require("species", 'Name what it is made of, as in species = "water".')
        if deck.system.lacks("box", "file"):
            liquid.refuse("species", "fill a part of system.box. Give that.")
        for one in _known_species(liquid, deck):
            species = deck.species.get(one) or Draft(SpeciesTable, Node(), (), deck.report)
            if not is_water(species):
                liquid.require("density", "Only water has a default.")
            if owners.setdefault(one, name) != name:
                liquid.refuse("species", f"has {one}, as liquid.{owners[one]} does. Use two names.")
            for key in ("count", "region", "positions", "surface"):
                if key in species:
                    species.refuse(key, f"follows from liquid.{name}. Remove it.")
