"""The types of NumPy arrays, by what they hold."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[Any]
Columns = dict[str, Any]
"""A table as arrays. Nodes, stations, kinds and outcomes are still numbers."""
