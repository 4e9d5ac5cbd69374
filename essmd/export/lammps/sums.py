"""The long-range sums, as LAMMPS's kspace commands."""

from math import log, sqrt

import numpy as np

from ...arrays import Floats
from ...deck import Deck
from .pairs import LammpsPairs
from .text import command

# The tolerances of a converged sum. `pppm/disp` is very slow to set up a finer mesh than these.
_COULOMB_ALONE, _COULOMB_WITH_DISPERSION, _DISPERSION = 1e-9, 1e-8, 1e-6


def sum_commands(deck: Deck, pairs: LammpsPairs, slab: float | None, converged: bool) -> list[str]:
    """Set up the sums that the pair styles need: `converged`, or else to the deck's tolerances.

    `slab` is the factor by which the box is lengthened along z, if it has no images there.
    """
    if not (pairs.has_ewald or pairs.has_dispersion):
        return []
    finest = _COULOMB_WITH_DISPERSION if pairs.has_dispersion else _COULOMB_ALONE
    tolerance = finest if converged else max(deck.electrostatics.tolerance, finest)
    style = "pppm" + "/disp" * pairs.has_dispersion + "/tip4p" * pairs.has_massless_sites
    # LAMMPS measures the error against a force in vacuum, and essmd against one in the medium.
    accuracy = tolerance / (pairs.dielectric if pairs.has_ewald else 1.0)
    lines = [command("kspace_style", style, f"{accuracy:.2g}")]
    lines += [command("kspace_modify", "slab", slab)] if slab else []
    if pairs.has_ewald:
        mesh = (
            _mesh(tolerance, pairs.lj_cutoff, pairs.cell.lengths, "")
            if pairs.has_dispersion
            else ""
        )
        lines.append(command("kspace_modify", "order", _order(tolerance), mesh))
        # LAMMPS's own erfc, which it uses inside `tabinner`, is too rough for bonded pairs.
        lines.append(command("pair_modify", "table", 18 if converged else 12, "tabinner 0.5"))
    if pairs.has_dispersion and (settings := deck.lennard_jones):
        tolerance = _DISPERSION if converged else max(settings.tolerance / 10, _DISPERSION)
        mesh = _mesh(tolerance, pairs.lj_cutoff, pairs.cell.lengths, "/disp")
        lines.append(command("kspace_modify", "mix/disp geom order/disp", _order(tolerance), mesh))
    return lines


def _order(tolerance: float) -> int:
    return 7 if tolerance < 1e-5 else 5


def _mesh(tolerance: float, cutoff: float, lengths: Floats, suffix: str) -> str:
    """A splitting and a mesh for `pppm/disp`, whose own search for them takes minutes.

    The real-space error falls as exp(−α²r²), and the mesh's as (α × spacing)^order.
    """
    alpha, order = (sqrt(-log(tolerance)) + 0.3) / cutoff, _order(tolerance)
    spacing = 3 * tolerance ** (1 / order) / alpha
    x, y, z = np.maximum(np.ceil(lengths / spacing), order).astype(int).tolist()
    return f"gewald{suffix} {alpha:.3g} mesh{suffix} {x} {y} {z}"
