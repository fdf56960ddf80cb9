"""The 2.5% and 97.5% points of a row of replicates, by counting passes in place of a sort."""

import math

import numpy as np

from .compiling import Floats, Singles, helper, kernel, lane, vector_loop, widest_lanes
from .lanes import f32

i32, f64 = np.int32, np.float64
_FAR = 2**31 - 1


@lane
def _ordered(bits: np.int32) -> np.int32:
    """Between a float's bits and an integer in the same order, either way. Integer minima vectorise."""
    return i32(bits ^ ((bits >> 31) & _FAR))


@vector_loop
def _moments(values: Singles) -> tuple[float, float]:
    widest_lanes()
    total, squares = f32(0), f32(0)
    for i in range(len(values)):
        total += values[i]
        squares += values[i] * values[i]
    mean = f64(total) / len(values)
    return mean, math.sqrt(abs(min(f64(squares), 1e38) / len(values) - mean * mean))


@vector_loop
def _count(values: Singles, cut: np.float32) -> int:
    widest_lanes()
    count = i32(0)
    for i in range(len(values)):
        count = i32(count + i32(values[i] <= cut))
    return int(count)


@vector_loop
def _neighbours(values: Singles, cut: np.float32) -> tuple[float, float]:
    """The largest value at or below `cut` and the smallest above it."""
    widest_lanes()
    below, above = i32(-_FAR), i32(_FAR)
    for i in range(len(values)):
        key, inside = _ordered(np.float32(values[i]).view(np.int32)), values[i] <= cut
        below = max(below, key if inside else i32(-_FAR))
        above = min(above, i32(_FAR) if inside else key)
    return f64(np.int32(_ordered(below)).view(np.float32)), f64(np.int32(_ordered(above)).view(np.float32))


@helper
def _quantile(values: Singles, q: float, guess: float, spread: float) -> float:
    """Search for a cut with exactly the wanted number of values below it; interpolate as NumPy does."""
    n = len(values)
    position = q * (n - 1)
    wanted = min(int(position) + 1, n - 1)
    low, high, under_low, under_high = -np.inf, np.inf, 0, n
    cut, gap = f32(guess), (spread + 1e-6 * abs(guess) + 1e-30) / (0.058 * n)  # between neighbours in a normal tail
    attempt = 0
    while True:
        attempt += 1
        count = _count(values, cut)
        if count == wanted:
            below, above = _neighbours(values, cut)
            return below + (above - below) * (position - (wanted - 1))
        edge: float = f64(cut)
        if attempt > 6:  # there may be ties, which no cut divides: close in on the values themselves
            below, above = _neighbours(values, cut)
            edge = above if count < wanted else below
        if count < wanted:
            low, under_low = edge, count
        else:
            high, under_high = edge, count
        if not low < high:
            return edge
        if math.isinf(high - low):
            cut = f32(edge + gap * (wanted - count))
            gap *= 2
        else:
            cut = f32(low + (high - low) * (wanted - under_low) / (under_high - under_low))
            cut = cut if cut < high else f32(low)


@helper
def interval(values: Singles) -> tuple[float, float, float]:
    """The 2.5% point, the mean and the 97.5% point of finite values."""
    if len(values) == 1:
        return f64(values[0]), f64(values[0]), f64(values[0])
    mean, spread = _moments(values)
    if not math.isfinite(mean + spread):
        return np.nan, np.nan, np.nan
    low = _quantile(values, 0.025, mean - 1.96 * spread, spread)
    return low, mean, _quantile(values, 0.975, mean + 1.96 * spread, spread)


@kernel
def row_intervals(replicates: Singles) -> Floats:
    """[rows, 2]: the 95% interval of each row's finite values; NaN where fewer than half are finite."""
    out = np.full((len(replicates), 2), np.nan)
    finite = np.empty(replicates.shape[1], np.float32)
    for row in range(len(replicates)):
        n = 0
        for value in replicates[row]:
            finite[n] = value
            n += math.isfinite(value)
        if 2 * n > len(finite):
            out[row, 0], _, out[row, 1] = interval(finite[:n])
    return out
