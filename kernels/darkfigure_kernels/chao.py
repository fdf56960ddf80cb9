"""Day-wise capture-recapture bounds on hidden cases (Rocchetti, Böhning, Holling and Maruotti 2020)."""

import numpy as np

from .compiling import Floats, Ints, kernel, lane
from .lanes import f32


@lane
def frequencies(cases: Floats, deaths: Floats, t: int) -> tuple[float, float, float]:
    """f1, f2 and f3 on day t ≥ 2."""
    return max(cases[t], 0.0), max(cases[t - 1] - deaths[t], 0.0), max(cases[t - 2] - deaths[t - 1] - deaths[t], 0.0)


@lane
def hidden(f1: float, f2: float, f3: float, upper: bool, corrected: bool) -> float:
    """One day's bound, in the precision of its arguments. At f2 = 0 only the corrected form is defined."""
    zero, one = f32(0), f32(1)
    correction = one if corrected | (f2 <= zero) else zero
    f0 = f1 / (f2 + correction) * (f1 - correction)
    f0 = f0 if f0 > zero else zero
    if not upper:
        return f0  # type: ignore[return-value]
    seen = f1 + f2
    return seen + f0 * ((seen + f3) / seen) if seen > zero else zero  # type: ignore[return-value]


@kernel
def daily_hidden(cases: Floats, deaths: Floats, first: Ints, last: Ints, upper: bool, corrected: bool) -> Floats:
    """The bound for each day from `first` (at least two days into the series) to `last`; 0 elsewhere."""
    out = np.zeros(cases.shape)
    for r in range(len(cases)):
        region_cases, region_deaths = cases[r], deaths[r]
        for t in range(first[r], last[r] + 1):
            f1, f2, f3 = frequencies(region_cases, region_deaths, t)
            out[r, t] = hidden(f1, f2, f3, upper, corrected)
    return out
