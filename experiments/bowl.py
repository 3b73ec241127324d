"""An objective compiled with numba. A whole batch of points is evaluated in one call."""

import numba
import numpy as np


@numba.njit
def bowl(x: np.ndarray) -> float:
    return x[0] ** 2 + x[1] ** 2
