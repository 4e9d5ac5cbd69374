"""Where the molecules go that no file places."""

import numpy as np

from ..arrays import Floats
from ..deck import Deck
from .findings import Findings, size_key
from .gaps import Spheres, fill_gaps
from .interactions import thermal_energy
from .lattices import Lattice, nearest_crystals, spread_lattice
from .recipes import Recipe
from .sizes import roomy_diameter
from .source import Source, format_box
from .water import oriented_waters

_RANDOM_STREAM = 0x706C616365  # "place": apart from the seed's other uses
_OVERSIZED = 1.2  # lattice spacings; a wider molecule cannot share a lattice with the rest
_LEAST_SHAKE = 0.02  # lattice spacings; enough to break the symmetry that would cancel forces


def choose_crystal(
    deck: Deck, recipes: list[Recipe], box: Floats, findings: Findings
) -> Lattice | None:
    """The lattice that the deck asks for, if it asks for one and its molecules fill it."""
    name = deck.system.lattice
    if name is None:
        return None
    counts = [recipe.count for recipe in recipes]
    if name == "rocksalt" and (len(counts) != 2 or counts[0] != counts[1]):
        listed = " and ".join(f"{recipe.count:,} {recipe.name}" for recipe in recipes)
        findings.refuse(
            "system.lattice",
            f"rocksalt needs two species of equal count, but the deck has {listed}. "
            "Change the species, or the lattice.",
        )
        return None
    crystals = nearest_crystals(name, box, sum(counts))
    if crystals[0].size != sum(counts):
        sizes = " or ".join(
            f"{crystal.size} ({crystal.size // 2} of each)"
            if name == "rocksalt"
            else f"{crystal.size}"
            for crystal in crystals
        )
        findings.refuse(
            "system.lattice",
            f"a count of {sum(counts)} does not fill this box with whole {name} cells. "
            f"Make it {sizes}, or remove the lattice.",
        )
        return None
    if crystals[0].strain > 1e-6:
        findings.notes.append(
            f"The {name} cell is stretched to {format_box(crystals[0].cell)}, to fill the box."
        )
    return crystals[0]


def place_molecules(
    deck: Deck, recipes: list[Recipe], box: Floats, crystal: Lattice | None, source: Source | None
) -> dict[str, Floats]:
    """The (molecules, atoms in each, 3) positions of each species that is not in the file."""
    new = [recipe for recipe in recipes if not source or recipe.name not in source.atoms_of]
    if not new:
        return {}
    if deck.seed is None:
        raise deck.error("seed", "is needed to place the molecules. Give one.")
    rng = np.random.default_rng([deck.seed, _RANDOM_STREAM])
    if crystal:
        points = crystal.points()
        # Rocksalt's points come as one sublattice and then the other.
        ordered = len(new) == 1 or deck.system.lattice == "rocksalt"
        centres = _share_out(points if ordered else rng.permutation(points), new)
    else:
        diameters = _diameters(deck, recipes, box)
        if source:
            centres = {
                name: source.structure.positions[atoms[:, 0]]
                for name, atoms in source.atoms_of.items()
            }
        else:
            centres = _spread(new, diameters, box, rng)
        waiting = [recipe for recipe in new if recipe.name not in centres]
        for recipe in sorted(waiting, key=lambda one: -diameters[one.name]):
            centres[recipe.name] = _insert(deck, recipe, centres, diameters, box, rng)
    return {
        recipe.name: oriented_waters(centres[recipe.name], recipe.rigid, rng)
        if recipe.rigid
        else centres[recipe.name][:, None]
        for recipe in new
    }


def _diameters(deck: Deck, recipes: list[Recipe], box: Floats) -> dict[str, float]:
    """A point particle gets a nominal size, to keep it off the others."""
    molecules = sum(recipe.count for recipe in recipes)
    nominal = float(box.prod() / molecules) ** (1 / 3) / 2
    kt = thermal_energy(deck)
    return {recipe.name: roomy_diameter(recipe, kt) or nominal for recipe in recipes}


def _spread(
    recipes: list[Recipe], diameters: dict[str, float], box: Floats, rng: np.random.Generator
) -> dict[str, Floats]:
    """Mix the species on a shaken lattice; or, if some are oversized, place only those."""
    count = sum(recipe.count for recipe in recipes)
    widest = max(diameters[recipe.name] for recipe in recipes)
    lattice = spread_lattice(box, count, widest)
    oversized = [one for one in recipes if diameters[one.name] > _OVERSIZED * lattice.spacing]
    if 0 < len(oversized) < len(recipes):
        return _spread(oversized, diameters, box, rng)
    points = rng.permutation(lattice.points())[:count]
    # Two neighbours that each move by up to √3/4 of the slack cannot use it all up.
    slack = max(lattice.spacing - widest, _LEAST_SHAKE * lattice.spacing)
    points += slack / 4 * rng.uniform(-1, 1, points.shape)
    return _share_out(points % box, recipes)


def _insert(
    deck: Deck,
    recipe: Recipe,
    centres: dict[str, Floats],
    diameters: dict[str, float],
    box: Floats,
    rng: np.random.Generator,
) -> Floats:
    present = [Spheres(points, diameters[name]) for name, points in centres.items()]
    found = fill_gaps(recipe.count, diameters[recipe.name], present, box, rng)
    if len(found) < recipe.count:
        raise deck.error(
            f"species.{recipe.name}.count",
            f"is {recipe.count:,}, but the gaps between the other atoms hold about "
            f"{len(found):,}. Lower it, or make more room with {size_key(deck)}.",
        )
    return found


def _share_out(points: Floats, recipes: list[Recipe]) -> dict[str, Floats]:
    shares = np.split(points, np.cumsum([recipe.count for recipe in recipes])[:-1])
    return {recipe.name: share for recipe, share in zip(recipes, shares, strict=True)}
