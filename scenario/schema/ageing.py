"""How LFP cells lose capacity: the model of Naumann et al., with the constants of SimSES 2.1.1.

Both losses grow with a square root. Their squares therefore add up in any order, and are what is given here.
"""

import math

from ...core.arrays import Floats

Values = float | Floats

GAS_CONSTANT = 8.314  # J / (mol K)
ACTIVATION_ENERGY = 17126.0  # J / mol
ZERO_CELSIUS_K, REFERENCE_K = 273.15, 298.15
CALENDAR_PER_ROOT_S = 1.2571e-5  # at the reference temperature
SOC_CUBIC, SOC_CONSTANT = 2.8575, 0.60225
C_RATE_LINEAR, C_RATE_CONSTANT = 0.063, 0.0971  # in percent
DEPTH_CUBIC, DEPTH_CENTRE, DEPTH_CONSTANT = 4.0253, 0.6, 1.0923


def mean_power(start: Values, end: Values, exponent: int) -> Values:
    """The mean of x ** exponent while x goes evenly from `start` to `end`, which may be equal."""
    total, end_power = 1.0, 1.0
    for _ in range(exponent):
        end_power = end_power * end
        total = total * start + end_power
    return total / (exponent + 1)


def calendar_squared_per_h(soc: Values, soc_end: Values, temperature_c: float) -> Values:
    """How fast the square of the calendar loss grows, on average, while the SOC moves evenly."""
    colder = 1 / (temperature_c + ZERO_CELSIUS_K) - 1 / REFERENCE_K
    per_root_s = CALENDAR_PER_ROOT_S * math.exp(-ACTIVATION_ENERGY / GAS_CONSTANT * colder)
    # The mean of (SOC_CUBIC x³ + SOC_CONSTANT)², where x is the SOC above a half.
    cube, sixth = (mean_power(soc - 0.5, soc_end - 0.5, exponent) for exponent in (3, 6))
    stress_squared = SOC_CUBIC**2 * sixth + 2 * SOC_CUBIC * SOC_CONSTANT * cube + SOC_CONSTANT**2
    return per_root_s**2 * 3600 * stress_squared


def cycle_squared_per_cycle(c_rate: Values, depth: float) -> Values:
    """How much the square of the cycle loss grows in a full cycle: one capacity in, and one out."""
    by_depth = DEPTH_CUBIC * (depth - DEPTH_CENTRE) ** 3 + DEPTH_CONSTANT
    return ((C_RATE_LINEAR * c_rate + C_RATE_CONSTANT) * by_depth / 100) ** 2
