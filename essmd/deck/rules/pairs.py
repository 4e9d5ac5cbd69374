"""Rules for [pair.A-B], and the pairs that the ion models bring."""

from collections.abc import Collection, Mapping
from itertools import combinations_with_replacement

from ..ion_models import ION_MODELS
from ..names import PAIR_NAME
from ..tables import PAIR_KEYS, LennardJones, Pair, Settings, SpeciesTable
from ..text.tree import Node
from ..wording import show
from .draft import Draft
from .ions import ion_symbol, is_water

STEEPEST_BORN = 60  # σ/ρ, past which the exponential overflows single precision
_TOSI_FUMI_CUTOFF = 10.0  # Å


def name_problem(name: str, node: Node, earlier: Collection[str]) -> str | None:
    """What is wrong with the name of a [pair] table, given the earlier ones; None if nothing is."""
    if not PAIR_NAME.fullmatch(name) or any(isinstance(value, Node) for value in node.values()):
        return (
            "is not a pair's name. Join two sites with a hyphen, and use quotes if either has "
            'a dot: [pair.Na-Cl] or [pair."Na-water.O"].'
        )
    if (turned := "-".join(reversed(name.split("-")))) in earlier:
        return f"is the same pair as pair.{turned}. Merge the two."
    return None


def add_model_pairs(
    deck: Draft[Settings], species: Mapping[str, Draft[SpeciesTable]], pairs: dict[str, Draft[Pair]]
) -> None:
    """Add the [pair] tables that the ion models bring. The deck's own values take precedence."""
    oxygens = {f"{name}.O": "O" for name, one in species.items() if is_water(one)}
    for model, published in ION_MODELS.items():
        ions = {n: ion_symbol(n, one) for n, one in species.items() if one.get("model") == model}
        for (a, first), (b, second) in combinations_with_replacement((ions | oxygens).items(), 2):
            values = published.pairs.get((min(first, second), max(first, second)))
            if values is None:
                continue
            if values["form"] == "born" and deck.lacks("lennard_jones"):
                values = values | {"cutoff": _TOSI_FUMI_CUTOFF}
            name = f"{b}-{a}" if f"{b}-{a}" in pairs else f"{a}-{b}"
            if name not in pairs:
                pairs[name] = Draft(Pair, Node(species[a].node.place), ("pair", name), deck.report)
            pair = pairs[name]
            if pair.lacks("form") or pair.get("form") == values["form"]:
                pair.values = values | pair.values


def check_pair(pair: Draft[Pair], deck: Draft[Settings], usual: Draft[LennardJones]) -> None:
    """Check that a [pair] has the keys that its form needs. `usual` is [lennard_jones]."""
    form = pair.get("form")
    if form is None:
        return
    if "form" not in pair.values:
        for key in [key for key in pair.values if key not in (*PAIR_KEYS[form], "shift", "tail")]:
            owner = next(name for name, keys in PAIR_KEYS.items() if key in keys)
            pair.refuse("form", f"is missing, and {key} needs form = {show(owner)}. Add that.")
            return
    if form == "lennard-jones":
        _check_lennard_jones(pair, usual)
    elif form == "born":
        _check_born(pair)
    elif form == "table":
        pair.require("file", "Give the path of the table.")
    if form in ("born", "table") and pair.get("cutoff") == "wca":
        pair.refuse("cutoff", 'is "wca", which is for Lennard-Jones alone. Give a length.')
    inherits = not deck.lacks("lennard_jones") and (form != "born" or usual.get("cutoff") != "wca")
    if form in ("lennard-jones", "born") and not inherits and pair.get("epsilon") != 0:
        _require(pair, "cutoff", "Give a length, since [lennard_jones] has none to pass on.")


def _check_lennard_jones(pair: Draft[Pair], usual: Draft[LennardJones]) -> None:
    for key in ("shift", "tail"):
        if key in pair:
            pair.refuse(key, "is one for all Lennard-Jones pairs. Set it in [lennard_jones].")
    if pair.get("sigma") == 0 and pair.get("epsilon") != 0:
        pair.refuse("sigma", "must be positive, unless epsilon = 0.")
    if pair.get("cutoff") == "wca" and usual.get("tail"):
        pair.refuse(
            "cutoff",
            'is "wca", but lennard_jones.tail would add the attraction that it leaves out. '
            "Set tail = false, or give the cutoff as a length.",
        )


def _check_born(pair: Draft[Pair]) -> None:
    is_buckingham = all(pair.lacks(key) and key not in pair.values for key in ("sigma", "d"))
    for key in ("a", "rho", "c") if is_buckingham else ("a", "rho", "c", "sigma", "d"):
        _require(pair, key, "Born needs a, rho, sigma, c and d; Buckingham, just a, rho and c.")
    if (rho := pair.get("rho")) and (pair.get("sigma") or 0) > STEEPEST_BORN * rho:
        pair.refuse("rho", f"{rho:g} is under 1/{STEEPEST_BORN} of sigma. Check their units.")


def _require(pair: Draft[Pair], key: str, fix: str) -> None:
    if key not in pair.values:  # a model may have given it
        pair.require(key, fix)
