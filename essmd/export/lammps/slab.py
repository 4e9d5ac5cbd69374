"""A slab and its walls, as LAMMPS's boundary and fixes."""

from ...deck import Deck
from ...formats.structure import Structure
from ...model import Topology
from .text import Inexpressible, command

_STYLES = {"9-3": "lj93", "12-6": "lj126", "10-4-3": "lj1043"}


def check_slab(deck: Deck, topology: Topology, structure: Structure) -> None:
    """Raise Inexpressible for electrodes, and for a slab that a script of ours cannot have."""
    if topology.electrodes:
        raise Inexpressible("[electrode] tables in this script: write its fix electrode by hand")
    if (slab := topology.slab) is None:
        return
    assert structure.cell is not None
    side = structure.cell[2, 2]
    heights, short = structure.positions[:, slab.axis], deck.lennard_jones
    problems = {
        "electrostatics.slab along any axis but z": slab.axis != 2,
        "a slab whose third vector is tilted": structure.cell[2, :2].any(),
        "a slab with atoms outside its box": heights.min() < 0 or heights.max() >= side,
        "a slab with lennard_jones.long_range": short and short.long_range != "none",
        "a piston": any(stage.kind == "npt" for stage in deck.stages),
        "a [wall] for only some atoms": any(len(w.atoms) < topology.free_atoms for w in slab.walls),
        "a [wall] outside the box": any(
            not 0 <= wall.position(side) <= side for wall in slab.walls
        ),
    }
    for problem in filter(problems.get, problems):
        raise Inexpressible(problem)


def slab_factor(topology: Topology, side: float) -> float | None:
    """The argument of `kspace_modify slab`, which wants at least 2; None if there is no slab."""
    return max(round(1.01 + topology.slab.gap / side, 2), 3.0) if topology.slab else None


def wall_commands(topology: Topology, side: float, group: str) -> list[str]:
    """A fix for each wall on the atoms of this group, and one that reflects them at the faces."""
    if (slab := topology.slab) is None:
        return []
    lines = [command("fix", "faces", group, "wall/reflect zlo EDGE zhi EDGE")]
    for wall in slab.walls:
        name, style = f"wall_{wall.name}", f"wall/{_STYLES.get(wall.form, wall.form)}"
        place = "zhi" if wall.is_upper else "zlo", wall.position(side)
        values = wall.epsilon, *[wall.alpha] * (wall.form == "morse"), wall.sigma, wall.cutoff
        lines.append(command("fix", name, group, style, *place, *values, "units box"))
        lines.append(command("fix_modify", name, "energy yes"))
    return lines
