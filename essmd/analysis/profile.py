"""The number density of each site along one axis of the box."""

from collections.abc import Sequence

import numpy as np

from .estimates import BlockSums, pool_blocks
from .findings import Axis, Curve, Findings, few_frames
from .options import Options
from .recording import Recording
from .sites import atoms_by_site


def profile(replicas: Sequence[Recording], options: Options) -> Findings:
    """Bins are fractions of the side, so they follow a box that changes."""
    axis, bins = "xyz".index(options.axis), options.bins or 50
    names, blocks, sides = list(atoms_by_site(replicas[0].first_frame)), [], []
    for replica in replicas:
        sites, sums = atoms_by_site(replica.first_frame), BlockSums()
        for frame in replica.frames(options.stride):
            slabs = np.floor(frame.positions[:, axis] / frame.box[axis] * bins).astype(int) % bins
            counts = np.array([np.bincount(slabs[sites[name]], minlength=bins) for name in names])
            sums.add(counts * bins / frame.box.prod())
            sides.append(frame.box[axis])
        blocks.append(sums.blocks())
    found, length = pool_blocks(blocks), replicas[0].units.length_unit
    return Findings(
        Axis(options.axis, length, (np.arange(bins) + 0.5) * np.mean(sides) / bins),
        [
            Curve(name, "number density", f"1/{length}³", values, errors)
            for name, values, errors in zip(names, found.value, found.error, strict=True)
        ],
        warnings=few_frames(len(sides)),
    )
