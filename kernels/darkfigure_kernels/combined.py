"""The recursions of the combined estimate."""

import math

import numpy as np

from .compiling import Floats, kernel


@kernel
def fading_sum(daily: Floats, days: float) -> Floats:
    """A running sum in which each day's weight falls by a factor e every `days`."""
    out, keep = np.empty(daily.shape), math.exp(-1 / days)
    for r in range(len(daily)):
        total = 0.0
        for t in range(daily.shape[1]):
            total = total * keep + daily[r, t] if total > 1e-30 else daily[r, t]
            out[r, t] = total
    return out


@kernel
def accumulate(cases: Floats, exposure: Floats, population: Floats) -> Floats:
    """Daily hidden infections, when `exposure` is what they would be if nobody had been infected before.

    Without a population (NaN) nobody is used up.
    """
    out = np.empty(cases.shape)
    for r in range(len(cases)):
        people, infected = population[r], 0.0
        for t in range(cases.shape[1]):
            infected += cases[r, t]
            if people != people or exposure[r, t] == 0:
                out[r, t] = exposure[r, t]
            else:
                out[r, t] = -max(people - infected, 0.0) * math.expm1(-exposure[r, t] / people)
            infected += out[r, t]
    return out
