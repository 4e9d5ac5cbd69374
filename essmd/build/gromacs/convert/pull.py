"""GROMACS's pull code as a deck's restraints on centres of mass."""

from collections.abc import Iterator

import numpy as np

from ....arrays import Floats, Ints
from ....formats.gromacs.mdp import RunParameters
from ...bonded.restraints import gathered_centre
from ...builder import Built
from ...selection import as_ranges
from ..mixing import NM
from .coupling import Keys
from .forces import quantity
from .groups import Groups

# The deck's key for each potential's reference value.
_POTENTIALS = {"umbrella": "target", "flat-bottom": "upper", "flat-bottom-high": "lower"}
_MOST_COORDINATES = 1000


def pull_restraints(mdp: RunParameters, groups: Groups, built: Built) -> Iterator[Keys]:
    """The keys of a [restraint.NAME] for each coordinate. `built` is the starting system."""
    if not mdp.flag("pull"):
        return
    if (coordinates := mdp.count("pull-ncoords", 1)) > _MOST_COORDINATES:
        raise mdp.error("pull-ncoords", f"is over the limit of {_MOST_COORDINATES:,}.")
    for number in range(1, coordinates + 1):
        yield _restraint(mdp, f"pull-coord{number}-", groups, built)


def _restraint(mdp: RunParameters, prefix: str, groups: Groups, built: Built) -> Keys:
    potential, geometry = (
        mdp.text(prefix + key, default).lower().replace("_", "-")
        for key, default in (("type", "umbrella"), ("geometry", "distance"))
    )
    if potential not in _POTENTIALS:
        raise mdp.error(prefix + "type", f"is not in essmd. Use one of {', '.join(_POTENTIALS)}.")
    if mdp.number(prefix + "rate", 0):
        raise mdp.error(prefix + "rate", "moves the spring, which essmd cannot. Make it 0.")
    if len(pair := mdp.text(prefix + "groups").split()) != 2 or pair[1] == "0":
        raise mdp.error(prefix + "groups", "must be two groups; only the first may be 0.")
    origin, atoms = (_atoms(mdp, number, groups) for number in pair)
    weights, point = _weights(mdp, prefix, geometry), _vector(mdp, prefix + "origin", "0 0 0")
    point *= NM * (not len(origin))
    value = mdp.number(prefix + "init", 0) * NM
    if mdp.flag(prefix + "start"):
        end, start = (gathered_centre(built.topology, built.state, x)[0] for x in (atoms, origin))
        apart = end - start - point
        apart = built.state.cell.minimum_image(apart)
        value += float(
            np.linalg.norm(apart * weights) if geometry == "distance" else apart @ weights
        )
    key = _POTENTIALS[potential]
    if geometry != "distance":  # the deck's coordinate runs up its axis, from the box's corner
        value = (value * weights + point)[weights != 0].item()
        key = {"upper": "lower", "lower": "upper"}.get(key, key) if weights.sum() < 0 else key
    elif not len(origin):
        raise mdp.error(prefix + "groups", "has no first group, which essmd's distance needs.")
    if (k := mdp.number(prefix + "k", 0)) < 0:
        raise mdp.error(prefix + "k", "must not be negative.")
    return {
        "kind": "distance" if geometry == "distance" else "coordinate",
        "atoms": as_ranges(atoms),
        **({"origin": as_ranges(origin)} if len(origin) else {}),
        "axes": "".join(axis for axis, weight in zip("xyz", weights, strict=True) if weight),
        "k": quantity(k / 2, "kJ/mol/nm²"),
        key: quantity(value / NM, "nm"),
    }


def _weights(mdp: RunParameters, prefix: str, geometry: str) -> Floats:
    """1 along each axis of a distance; or the unit vector of a direction."""
    axes = [word[0] for word in mdp.text(prefix + "dim", "Y Y Y").upper().split()]
    if len(axes) != 3 or "Y" not in axes or {*axes} - {*"YN"}:
        raise mdp.error(prefix + "dim", "must be Y or N for each of x, y and z, with a Y.")
    if geometry == "distance":
        return np.array([axis == "Y" for axis in axes], dtype=float)
    if geometry not in ("direction", "direction-periodic"):
        raise mdp.error(prefix + "geometry", "is not in essmd. Use distance or direction.")
    if np.count_nonzero(vector := _vector(mdp, prefix + "vec", "0 0 0")) != 1:
        raise mdp.error(prefix + "vec", "must lie along x, y or z for essmd.")
    return np.sign(vector)


def _vector(mdp: RunParameters, key: str, default: str) -> Floats:
    if len(values := mdp.numbers(key, default)) != 3:
        raise mdp.error(key, "must be three numbers.")
    return np.array(values)


def _atoms(mdp: RunParameters, number: str, groups: Groups) -> Ints:
    """A pull group's atoms, numbered as in essmd's frames, which have no virtual sites."""
    if number == "0":
        return np.empty(0, dtype=np.int32)
    if (weights := f"pull-group{number}-weights") in mdp:
        raise mdp.error(weights, "is not in essmd, which weighs by mass. Remove it.")
    key, has_mass = f"pull-group{number}-name", groups.masses > 0
    rows = groups.rows(mdp.text(key), mdp, key) if key in mdp else np.empty(0, dtype=np.int32)
    if not has_mass[rows].any():
        raise mdp.error(key, "must name a group with a mass.")
    return np.unique((np.cumsum(has_mass, dtype=np.int32) - 1)[rows[has_mass[rows]]])
