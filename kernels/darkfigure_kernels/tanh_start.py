"""Where a tanh fit starts: the nearest of a fixed set of curves, which also steers it clear of local minima."""

import math

import numpy as np

from .compiling import Floats, Singles, helper, vector_loop, widest_lanes

POINTS, CURVES = 16, 256


def _curves() -> tuple[Floats, Singles]:
    """Each curve's (rate, peak) in units of the window, and its values scaled to length 1."""
    rates = [0.5, 1.2, 2, 3, 4.2, 5.8, 8, 11, 15, 21, 32, 55]
    counts = [7, 11, 13, 15, 17, 19, 23, 27, 29, 31, 32, 32]
    rate = np.repeat(rates, counts)
    peak = np.concatenate([0.5 + (0.5 + 3 / b) * np.linspace(-1, 1, n) for b, n in zip(rates, counts, strict=True)])
    time = np.arange(1, POINTS + 1)[:, None] / POINTS
    values = -np.expm1(-rate * time) / (1 + np.exp(rate * (peak - time)))
    return np.column_stack([rate, peak]), (values / np.linalg.norm(values, axis=0)).astype(np.float32)


_PARAMETERS, _VALUES = _curves()


@vector_loop
def _nearest(sample: Singles) -> int:
    widest_lanes()
    best = np.int32(2**31 - 1)
    for curve in range(CURVES):
        distance = np.float32(0)
        for point in range(POINTS):
            gap = sample[point] - _VALUES[point, curve]
            distance += gap * gap
        # Positive floats order as their bits do, so one integer minimum finds the distance and its curve.
        best = min(best, np.int32((np.float32(distance).view(np.int32) & -CURVES) | np.int32(curve)))
    return int(best & (CURVES - 1))


@helper
def nearest_curve(y: Floats, n: int, lead: int, sample: Singles) -> tuple[float, float]:
    """The rate and peak, in units of the window, for cumulative counts y[:n] on days lead + 1 … lead + n."""
    length = 0.0
    for point in range(POINTS):
        place = (point + 1) * (lead + n) / POINTS - lead
        day = math.floor(place)
        before = y[day - 1] if day >= 1 else 0.0
        value = before + (place - day) * (y[day] - before) if 0 <= day < n else before
        sample[point] = value
        length += value * value
    scale = np.float32(1 / math.sqrt(length + 1e-30))
    for point in range(POINTS):
        sample[point] *= scale
    curve = _nearest(sample)
    return _PARAMETERS[curve, 0], _PARAMETERS[curve, 1]
