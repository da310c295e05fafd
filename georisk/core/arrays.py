"""Types of arrays."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Singles = NDArray[np.float32]  # half the memory, for what is sampled by the million
Flags = NDArray[np.bool_]
