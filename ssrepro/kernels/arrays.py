"""Names for the kinds of data that methods pass around. Importing these does not load the compiler."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Words = NDArray[np.uint64]

# An objective fills cost[lane] from x[dimension, lane].
Objective = Callable[[Floats, Floats], None]

# These are NumPy's or Python's own outside a kernel, and stand-ins within one.
Array = Any
Number = Any
