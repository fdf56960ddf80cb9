"""The peaks and troughs of smoothed daily counts."""

import math

import numpy as np
from numpy.typing import NDArray

from .compiling import Floats, Ints, kernel


@kernel
def wave_starts(smooth: Floats, first: Ints, last: Ints, depth: float, least_share: float) -> NDArray[np.bool_]:
    """The days after troughs that lie below `depth` times the peaks on both sides.

    A peak counts when it reaches `least_share` of the region's highest.
    """
    starts = np.zeros(smooth.shape, np.bool_)
    for r in range(len(smooth)):
        highest = 0.0
        for t in range(first[r], last[r] + 1):
            highest = max(highest, smooth[r, t])
        peak, trough = 0.0, first[r]
        for t in range(first[r], last[r] + 1):
            level, bottom = smooth[r, t], smooth[r, trough]
            if min(peak, level) >= least_share * highest and bottom < depth * min(peak, level):
                starts[r, trough + 1] = True
                peak, trough = level, t
            elif level >= peak:
                peak, trough = level, t
            elif level < bottom:
                trough = t
    return starts


@kernel
def peak_constants(smooth: Floats, cumulative: Floats, region: Ints, origin: Ints, start: Ints, stop: Ints) -> Floats:
    """[3, windows]: c1, c2 and c3 from the observed peak's day, rate and count alone; NaN where it has no such curve.

    At the peak tanh(c3)/c3 = count/(rate·day), c2 = c3/day and c1 = rate/c2.
    """
    out = np.full((3, len(start)), np.nan)
    top = 0
    for w in range(len(start)):
        r, scan_from = region[w], start[w]
        if w and region[w - 1] == r and start[w - 1] <= start[w] <= top and top <= stop[w - 1] <= stop[w]:
            scan_from = stop[w - 1]  # the last window's peak is still inside, so only new days can beat it
        else:
            top = start[w]
        for t in range(scan_from, stop[w] + 1):
            if smooth[r, t] > smooth[r, top]:
                top = t
        if not start[w] < top < stop[w]:
            continue
        day, rate = top - origin[w], smooth[r, top]
        share = (cumulative[r, top] - (cumulative[r, origin[w]] if origin[w] >= 0 else 0.0)) / (rate * day)
        if 0 < share < 1 and rate > 0:
            c3 = min(1 / share, math.sqrt(3 * (1 - share)) / share)
            for _ in range(30):
                tanh = 1 - 2 / (math.exp(2 * c3) + 1)
                step = (tanh - share * c3) / (1 - tanh * tanh - share)
                c3 -= step
                if abs(step) < 1e-5 * c3:
                    break
            out[0, w], out[1, w], out[2, w] = rate * day / c3, c3 / day, c3
    return out
