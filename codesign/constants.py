"""Physical constants, unit factors and the array type that every layer shares."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]

GAS_CONSTANT = 8.314  # J/(mol K)
GRAVITY = 9.81  # m/s²
ZERO_C = 273.15  # K

HOUR = 3600.0
DAY = 86400.0
YEAR = 365 * DAY
KWH = 3.6e6  # J
KMH = 1 / 3.6  # m/s
RPM = np.pi / 30  # rad/s

DIESEL_J_PER_KG = 42.7e6
DIESEL_J_PER_L = DIESEL_J_PER_KG * 0.836
