"""Finding the rank that holds an atom, given only its id.

No rank knows where every atom is. Each keeps the directory of some ids, to which both an atom's
owner and whoever wants the atom write.
"""

import numpy as np

from ..arrays import Floats, Ints
from ..kernels import Index
from .communicator import Array, Communicator
from .decomposition import Exports

_RUN = 1024  # ids in a row that one rank lists, so that a molecule's go to few ranks


def wanted_exports(communicator: Communicator, ids: Ints, wanted: Ints) -> Exports:
    """Find which of this rank's atoms, `ids`, each rank has `wanted`. Every rank must call it."""
    ranks = communicator.ranks
    owners, (listed,) = communicator.send_rows(ids // _RUN % ranks, [ids])
    askers, (asked,) = communicator.send_rows(wanted // _RUN % ranks, [wanted])
    _, (given, takers) = communicator.send_rows(
        owners[Index(listed).places(asked)], [asked, askers]
    )
    rows = Index(ids).places(given[np.argsort(takers, kind="stable")])
    counts = np.bincount(takers, minlength=ranks).astype(np.int32)
    return Exports(counts, rows, np.zeros(len(rows), np.uint8), np.zeros((len(rows), 3)))


def fetch(communicator: Communicator, ids: Ints, positions: Floats, wanted: Ints) -> Floats:
    """The positions of any atoms, once. Every rank must call it, with its own atoms' positions."""
    exports = wanted_exports(communicator, ids, wanted.ravel())
    sent: list[Array] = [ids[exports.rows], positions[exports.rows]]
    _, (came, found) = communicator.swap(exports.counts, sent, "checks")
    return np.asarray(found[Index(came).places(wanted)])
