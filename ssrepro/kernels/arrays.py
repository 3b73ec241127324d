"""Names for the kinds of array that kernels take. Importing these does not import numba."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Words = NDArray[np.uint64]

# An objective fills cost[lane] from x[dimension, lane].
Objective = Callable[[Floats, Floats], None]
