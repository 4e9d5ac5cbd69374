"""Whether a system is a slab, and where its faces, its walls and its slit are."""

from dataclasses import replace
from math import log

import numpy as np

from ...arrays import Floats, Ints
from ...deck import Deck, NptStage
from ...forces.interfaces.slab import gap_for
from ...forces.long_range.charges import Charges
from ...model import Cell, Slab, Slit, SmoothWall, State, Topology
from ...model.sheets import Sheets, find_sheets
from ..findings import Findings
from ..selection import select_atoms

# Past a face, a spring holds an atom with up to 40 kcal/mol or 50 ε.
_MARGIN, _STIFFNESS = {"real": 4.0, "lj": 1.0}, {"real": 2.5, "lj": 50.0}
_VACUUM = 1.5  # in the walls' diameters: a gap between their backs that is no mere contact
_FILLED = 0.75  # of a slit's width, over which a liquid must reach for a tail correction
_AXES = "xyz"


def add_slab(deck: Deck, topology: Topology, state: State, findings: Findings) -> Topology:
    """Find the slit that any walls make, and make the system a slab if the deck means one.

    Raises InputError for atoms outside it, and for what a slab or fixed atoms rule out.
    """
    wanted, cell = deck.electrostatics.slab, state.cell
    axes = [_AXES.index(wanted)] if wanted in _AXES else [2, 1, 0]
    diameter = _wall_diameter(topology, cell)
    sheets = find_sheets(state.positions, topology.is_fixed, cell, axes, diameter)
    reason = _reason(deck, topology, state, sheets, diameter) if wanted == "auto" else ""
    slab = None
    if wanted in _AXES or reason:
        axis = sheets.axis if sheets else axes[0]
        slab = _slab(deck, topology, state, axis, findings)
    if reason:
        findings.notes.append(
            f"The system is a slab, with no images along {_AXES[axis]}, since {reason}. "
            'electrostatics.slab = "none" keeps them.'
        )
    slit = _slit(sheets, slab, cell) if deck.system.volume == "auto" else None
    if slit and sheets:
        slit = _with_depths(slit, sheets, topology, state)
    topology = replace(topology, slab=slab, slit=slit)
    _check_piston(deck, topology, sheets, findings)
    _check_tail(deck, topology, state, findings)
    findings.raise_problems()
    return topology


def _wall_diameter(topology: Topology, cell: Cell) -> float:
    """The furthest that a fixed atom repels any other."""
    types = np.unique(topology.type_of_atom[topology.is_fixed])
    largest = float(topology.core_diameters[types].max(initial=0))
    return largest or cell.spacing(topology.atoms)


def _reason(
    deck: Deck, topology: Topology, state: State, sheets: Sheets | None, diameter: float
) -> str:
    """Why the system is a slab though the deck does not say; empty if it is none."""
    if deck.walls:
        return "it has a [wall]"
    if sheets is None:
        return ""
    if deck.electrodes:
        return "it has electrodes"
    if any(stage.kind == "npt" for stage in deck.stages) and sheets.is_slit:
        return "one wall is a piston"
    heights = state.positions[:, sheets.axis]
    has_vacuum = state.cell.box[sheets.axis] - np.ptp(heights) > _VACUUM * diameter
    if sheets.is_slit and has_vacuum and Charges.of(topology.particles).count:
        lower, upper = (_makeup(topology, side) for side in (sheets.lower, sheets.upper))
        if lower.shape != upper.shape or not np.allclose(lower, upper):
            return "unlike walls face a vacuum"
    return ""


def _makeup(topology: Topology, atoms: Ints) -> Floats:
    """A wall's atoms' charges and sizes, in an order that does not depend on theirs."""
    types = topology.type_of_atom[atoms]
    depths = np.array([one.epsilon for one in topology.types])[types]
    return np.sort([topology.charges[atoms], topology.core_diameters.max(axis=1)[types], depths])


def _slab(deck: Deck, topology: Topology, state: State, axis: int, findings: Findings) -> Slab:
    cell, name, settings = state.cell, _AXES[axis], deck.electrostatics
    if np.abs(np.delete(cell.matrix[:, axis], axis)).max() > 1e-9 * cell.lengths.max() or (
        cell.box[axis] <= 0
    ):
        raise deck.error(
            "electrostatics.slab",
            f"is along {name}, so the cell's other two vectors must have no part along {name}, and "
            f"its own must point up. It is {cell}. Turn the system, or choose another axis.",
        )
    side, margin, heights = float(cell.box[axis]), _MARGIN[deck.units], state.positions[:, axis]
    low = 0.0
    if heights.min() < -margin / 2 or heights.max() > side + margin / 2:  # another origin is meant
        low = float(heights.min() + heights.max() - side) / 2
    if np.ptp(heights) > side + margin:
        atom = int(np.abs(heights - np.median(heights)).argmax())
        raise deck.error(
            "electrostatics.slab",
            f"is along {name}, but atom {atom + 1} lies outside the slab, at {name} = "
            f"{heights[atom]:.6g}: the atoms span {np.ptp(heights):.6g}, and the box is "
            f"{side:.6g}. Lengthen the box, or wrap the molecules into it.",
        )

    charges, reaches = Charges.of(topology.particles), [topology.longest_cutoff]
    reaches += [settings.cutoff] if isinstance(settings.cutoff, float) else []
    if charges.count or (deck.lennard_jones and deck.lennard_jones.long_range != "none"):
        reaches.append(float(np.delete(cell.lengths, axis).max()))
        reaches.append(gap_for(settings.tolerance, charges, cell, axis))
    if charges.count and settings.screening_length:
        reaches.append(-settings.screening_length * log(settings.tolerance))
    gap = max(reaches) + 2 * margin
    walls = [_wall(deck, one, topology, heights, low, side, findings) for one in deck.walls]
    return Slab(axis, low, gap, margin, _STIFFNESS[deck.units], tuple(walls))


def _wall(
    deck: Deck,
    name: str,
    topology: Topology,
    heights: Floats,
    low: float,
    side: float,
    findings: Findings,
) -> SmoothWall:
    given, atoms = deck.walls[name], np.arange(topology.atoms, dtype=np.int32)
    try:
        atoms = select_atoms(topology, given.atoms) if given.atoms else atoms
    except ValueError as problem:
        raise deck.error(f"wall.{name}.atoms", str(problem)) from None
    atoms, is_upper = atoms[~topology.is_fixed[atoms]], given.side == "upper"
    position = low + side * is_upper if given.position is None else given.position
    distances = (heights[atoms] - position) * (-1 if is_upper else 1)
    if given.form not in ("harmonic", "morse") and (distances <= 0).any():
        atom = atoms[distances.argmin()]
        findings.refuse(
            f"wall.{name}",
            f"lies at {position:.6g}, and atom {atom + 1} starts behind it, at "
            f"{heights[atom]:.6g}. Give its species a region between the walls, or move the wall.",
        )
    sizes = given.epsilon, given.sigma or 0.0, given.alpha or 0.0, given.cutoff
    return SmoothWall(name, atoms, is_upper, position - side * is_upper, given.form, *sizes)


def _slit(sheets: Sheets | None, slab: Slab | None, cell: Cell) -> Slit | None:
    """Between the innermost of the sheets of fixed atoms, the smooth walls and the slab's faces."""
    if slab is None:
        return sheets.slit(cell) if sheets and sheets.is_slit else None
    side = float(cell.box[slab.axis])
    planes = [slab.low, sheets.low if sheets else -np.inf], [slab.low + side]
    planes[1].append(sheets.high if sheets else np.inf)
    for wall in slab.walls:
        planes[wall.is_upper].append(wall.position(side))
    return Slit(slab.axis, max(planes[0]), min(planes[1]) - side)


def _with_depths(slit: Slit, sheets: Sheets, topology: Topology, state: State) -> Slit:
    """Add how thick each wall of atoms is, unless free atoms start behind it."""
    heights, depths = state.positions[:, slit.axis], []
    planes = slit.low, slit.low + slit.width(state.cell)
    for sign, plane, atoms in zip((-1, 1), planes, (sheets.lower, sheets.upper), strict=True):
        behind = sign * (heights - plane)
        depth = float(behind[atoms].max(initial=0))
        is_tight = len(atoms) and not (behind[~topology.is_fixed] > depth).any()
        depths.append(depth + _MARGIN[topology.units.name] / 2 if is_tight else np.inf)
    return replace(slit, depths=(depths[0], depths[1]))


def _check_piston(
    deck: Deck, topology: Topology, sheets: Sheets | None, findings: Findings
) -> None:
    slab, has_fixed = topology.slab, topology.is_fixed.any()
    smooth = {wall.is_upper for wall in slab.walls} if slab else set()
    is_closed = len(smooth | ({False, True} if sheets and sheets.is_slit else set())) == 2
    if sheets and not sheets.is_slit:
        is_closed |= bool(len(sheets.lower)) in smooth
    for stage in [one for one in deck.stages if isinstance(one, NptStage) and (slab or has_fixed)]:
        key = f"stage.{stage.name}.kind"
        if not is_closed:
            findings.refuse(
                key,
                'is "npt", whose scaling of the box would move the fixed atoms, or a slab\'s '
                'vacuum. Use "nvt", or put the liquid between two walls, of which one is then a '
                "piston.",
            )
        elif not slab or not topology.slit:
            other = "system.volume" if slab else "electrostatics.slab"
            findings.refuse(
                key, f'is "npt", whose piston needs a slab and its slit. Remove {other}.'
            )
        elif stage.barostat_axes not in ("isotropic", _AXES[slab.axis]):
            findings.refuse(
                f"stage.{stage.name}.barostat_axes",
                f"would change a slab's area. A piston moves along {_AXES[slab.axis]}: remove it.",
            )
        elif deck.electrodes:
            findings.notes.append(
                f"The electrodes carry no charge in stage {stage.name}, in which one of them moves."
            )


def _check_tail(deck: Deck, topology: Topology, state: State, findings: Findings) -> None:
    slit, table = topology.slit, topology.pair_table
    has_tail = (table and table.tail) or any(one.tail for one in deck.pairs.values())
    if not (slit and has_tail and topology.free_atoms > 1):
        return
    heights = state.positions[~topology.is_fixed, slit.axis]
    reach = np.ptp(np.quantile(heights, [0.01, 0.99])) + 2 * float(topology.core_diameters.max())
    if reach < _FILLED * slit.width(state.cell):
        findings.refuse(
            "lennard_jones.tail",
            "is for a liquid that fills its box or its slit, and this one has a vacuum beside it. "
            'Use long_range = true in its place; or system.volume = "box", as LAMMPS would.',
        )
