"""Names for the array types that pass between the layers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int32]
Complexes: TypeAlias = NDArray[np.complex128]

# What an object needs to carry on after a checkpoint: arrays, numbers, text and more of these.
Snapshot: TypeAlias = dict[str, Any]
