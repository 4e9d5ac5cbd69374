"""Rules for salts and for Joung–Cheatham ions, whose parameters depend on the water."""

from collections.abc import Collection, Mapping

from .draft import Draft
from .tables import ION_CHARGES, ION_MODEL, WATER_MODEL_NAMES, Salt, Settings, Species
from .tree import Node, dotted
from .wording import either, show, suggestion

_WATERS_WITH_IONS = ("spce", "tip3p")
_SIGNS = {"cation": 1, "anion": -1}


def is_water(species: Draft[Species]) -> bool:
    return species.get("model") in WATER_MODEL_NAMES


def is_ion(species: Draft[Species]) -> bool:
    return bool(species.get("model") == ION_MODEL)


def add_salts(
    deck: Draft[Settings], salts: Collection[Draft[Salt]], species: dict[str, Draft[Species]]
) -> set[str]:
    """Make a species of each ion that is not one yet. Returns the names of all the salts' ions."""
    dissolved = set()
    for salt in salts:
        if salt.lacks("count"):
            salt.require("molality", "Give it in mol/kg, or a count of formula units.")
        salt.exclude("molality", "count")
        for role in _SIGNS:
            salt.require(role, 'A salt names both its ions, as in cation = "Na" and anion = "Cl".')
            if name := salt.get(role):
                dissolved.add(name)
                _add_ion(salt, role, name, species)
    if salts and not any(map(_may_be_water, species.values())):
        deck.refuse("salt", 'has no water to dissolve in. Add [species.water] with model = "spce".')
    return dissolved


def check_ions(species: Mapping[str, Draft[Species]]) -> None:
    waters = {one.get("model") for one in species.values() if _may_be_water(one)}
    has_published_set = len(waters) == 1 and waters <= {*_WATERS_WITH_IONS, None}
    for name, ion in species.items():
        if not is_ion(ion):
            continue
        if (symbol := _symbol(name, ion)) not in ION_CHARGES:
            ion.refuse(
                "model",
                f"has no ion {show(symbol)}. Name the species {either(ION_CHARGES)}, "
                "or give one of these as its element.",
            )
        elif not has_published_set and (ion.lacks("sigma") or ion.lacks("epsilon")):
            water = " and ".join(sorted(map(show, waters))) or "no water"
            ion.report.refuse(
                dotted(*ion.path),
                "Joung–Cheatham ions were made for one water model, "
                f"{either(map(show, _WATERS_WITH_IONS))}, and the deck has {water}. "
                f"Use one of those, or give sigma and epsilon under [species.{name}].",
            )


def _add_ion(salt: Draft[Salt], role: str, name: str, species: dict[str, Draft[Species]]) -> None:
    sign = _SIGNS[role]
    if name not in species:
        known = [symbol for symbol, charge in ION_CHARGES.items() if charge == sign]
        if name not in known:
            salt.refuse(
                role,
                f"must be {either(known)}, not {show(name)}.{suggestion(name, known)} For another "
                f"{role}, add [species.{name}] with its mass, charge, sigma and epsilon.",
            )
            return
        node = Node(salt.node.places.get(role))
        species[name] = Draft(Species, node, ("species", name), salt.report)
    ion = species[name]
    usual_charge = ION_CHARGES.get(_symbol(name, ion))
    if usual_charge and ion.lacks("model"):
        ion.values["model"] = ION_MODEL
    elif ion.lacks("model"):
        for key in ("mass", "charge", "sigma", "epsilon"):
            ion.require(key, "Joung–Cheatham has no such ion, so the deck gives its parameters.")
    charge = ion.get("charge") if "charge" in ion else usual_charge
    if is_water(ion) or (charge is not None and charge * sign <= 0):
        needed = "positive" if sign > 0 else "negative"
        salt.refuse(role, f"must have a {needed} charge, which {name} has not. Name another.")


def _may_be_water(species: Draft[Species]) -> bool:
    """A model that could not be read is refused already, and may have meant water."""
    return is_water(species) or (not species.lacks("model") and species.get("model") is None)


def _symbol(name: str, species: Draft[Species]) -> str:
    return str(species.get("element") or name.capitalize())
