"""Sums over windows, by prefix sums."""

import numpy as np

from .compiling import Floats, Ints, helper, kernel


@kernel
def window_sums(daily: Floats, offsets: Ints, start: Ints, stop: Ints) -> Floats:
    """Each window's sum, with NaN as 0.

    The prefix carries its rounding error beside it, so that one enormous day does not blur later windows.
    """
    out = np.zeros(len(start))
    days = daily.shape[1]
    prefix, error = np.zeros(days + 1), np.zeros(days + 1)
    for r in range(len(daily)):
        for t in range(days):
            value = daily[r, t] if daily[r, t] == daily[r, t] else 0.0
            prefix[t + 1] = prefix[t] + value
            added = prefix[t + 1] - prefix[t]
            error[t + 1] = error[t] + ((prefix[t] - (prefix[t + 1] - added)) + (value - added))
        for w in range(offsets[r], offsets[r + 1]):
            if start[w] <= stop[w]:
                out[w] = (prefix[stop[w] + 1] - prefix[start[w]]) + (error[stop[w] + 1] - error[start[w]])
    return out


@kernel
def moving_mean(daily: Floats, first: Ints, last: Ints, back: int, ahead: int) -> Floats:
    """The mean from `back` days before to `ahead` days after, over those that the region has; NaN outside it."""
    out = np.full(daily.shape, np.nan)
    for r in range(len(daily)):
        for t in range(first[r], last[r] + 1):
            begin, end = max(t - back, first[r]), min(t + ahead, last[r])
            total = 0.0
            for day in range(begin, end + 1):
                total += daily[r, day]
            out[r, t] = total / (end - begin + 1)
    return out


@helper
def trailing_sum(series: Floats, days: int, out: Floats) -> None:
    """out[i] = Σ series[i : i + days]. Each is summed afresh, so that NaN and rounding stay local."""
    for i in range(len(out)):
        out[i] = 0.0
    for lag in range(days):
        shifted = series[lag:]
        for i in range(len(out)):
            out[i] += shifted[i]
