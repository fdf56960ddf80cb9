"""The renewal convolution, and the two estimates of Rt that are built on it."""

import numpy as np

from .compiling import Floats, Ints, kernel, lane, vector_loop
from .sums import trailing_sum

_TAPS = 8  # weights applied in one pass over the series


@lane
def add_eight(rows: Floats, at: int, stride: int, weights: Floats, out: Floats) -> None:
    """out[i] += Σ weights[k]·rows[at + k·stride + i] over eight k, with one load and store of `out`."""
    a, b, c, d = rows[at:], rows[at + stride :], rows[at + 2 * stride :], rows[at + 3 * stride :]
    e, f, g, h = rows[at + 4 * stride :], rows[at + 5 * stride :], rows[at + 6 * stride :], rows[at + 7 * stride :]
    w0, w1, w2, w3 = weights[0], weights[1], weights[2], weights[3]
    w4, w5, w6, w7 = weights[4], weights[5], weights[6], weights[7]
    for i in range(len(out)):
        out[i] = out[i] + w0 * a[i] + w1 * b[i] + w2 * c[i] + w3 * d[i] + w4 * e[i] + w5 * f[i] + w6 * g[i] + w7 * h[i]


@kernel
def convolve(daily: Floats, weights: Floats) -> Floats:
    """Σ weights[τ]·daily(t − τ) over τ ≥ 0, with nothing before the first day."""
    regions, days = daily.shape
    lags = -(-len(weights) // _TAPS) * _TAPS
    taps, padded, out = np.zeros(lags), np.zeros(lags + days), np.empty((regions, days))
    for lag in range(len(weights)):
        taps[lag] = weights[lag]
    for r in range(regions):
        series, row, body = daily[r], out[r], padded[lags:]
        for t in range(days):
            body[t], row[t] = series[t], 0.0
        for lag in range(0, lags, _TAPS):
            add_eight(padded, lags - lag, -1, taps[lag:], row)
    return out


@vector_loop
def _divide(local: Floats, pressure: Floats, out: Floats) -> None:
    for t in range(len(out)):
        out[t] = local[t] / pressure[t] if pressure[t] > 0 else np.nan


@kernel
def ratio_rt(local: Floats, pressure: Floats, last: Ints, days: int) -> Floats:
    """The trailing mean of local cases over Λ; NaN unless all its days are defined."""
    out, ratio = np.full(local.shape, np.nan), np.empty(local.shape[1])
    for r in range(len(local)):
        _divide(local[r], pressure[r], ratio)
        row = out[r, days - 1 : last[r] + 1]
        trailing_sum(ratio, days, row)
        for t in range(len(row)):
            row[t] /= days
    return out
