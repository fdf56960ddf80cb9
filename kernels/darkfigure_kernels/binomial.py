"""Binomial draws for a row of replicates at once, each replicate with its own size."""

import math

import numpy as np

from .compiling import Singles, helper, vector_loop
from .lanes import decay, f32, probit, uniform

EXACT_BELOW = 32.0  # expected count of the rarer outcome
_STRIDE = 8  # steps of the inversion that a replicate takes while it is in registers


@vector_loop
def _start_inversion(size: Singles, p: float, key: np.uint64, left: Singles, mass: Singles, out: Singles) -> None:
    log_miss = math.log1p(-p)
    for i in range(len(size)):
        exponent = size[i] * log_miss
        mass[i] = decay(exponent if exponent > -85.0 else -85.0)
        left[i] = uniform(key, i)
        out[i] = 0


@vector_loop
def _advance_inversion(size: Singles, odds: float, done: int, left: Singles, mass: Singles, out: Singles) -> int:
    """Walk every replicate a stride up its distribution function; return how many have further to go."""
    walking = np.int32(0)
    for i in range(len(size)):
        n, u, m, x = size[i] - f32(done), left[i], mass[i], out[i]
        for step in range(_STRIDE):
            u -= m
            x = x + f32(1) if u > 0 else x
            m *= (n - f32(step)) * f32(odds / (done + step + 1))
        left[i], mass[i], out[i] = u, m, x
        walking = np.int32(walking | np.int32(u > m))
    return walking


@vector_loop
def _approximate(size: Singles, p: float, key: np.uint64, out: Singles) -> None:
    """A rounded normal draw with the binomial's mean, variance and skewness (Cornish-Fisher)."""
    share, miss, skew = f32(p), f32(1 - p), f32((1 - 2 * p) / 6)
    for i in range(len(size)):
        z, mean = probit(uniform(key, i)), size[i] * share
        spread = np.sqrt(np.abs(mean * miss - f32(1 / 12)))  # rounding adds the twelfth back
        out[i] = np.rint(mean + spread * z + skew * (z * z - f32(1)))


@vector_loop
def _hand_over(pool: Singles, taken: Singles, drew_the_rest: bool) -> None:
    for i in range(len(pool)):
        drawn = taken[i] if taken[i] < pool[i] else pool[i]
        drawn = drawn if drawn > 0 else f32(0)
        others = pool[i] - drawn
        taken[i] = others if drew_the_rest else drawn
        pool[i] = drawn if drew_the_rest else others


@helper
def split(pool: Singles, share: float, rest: float, key: np.uint64, scratch: Singles, taken: Singles) -> None:
    """Move Binomial(pool, share/(share + rest)) from `pool` to `taken`. The pool averages share + rest.

    The rarer outcome is the one drawn, so a few among billions stay exact in single precision.
    """
    rarer = min(share, rest)
    if rarer <= 0:
        for i in range(len(pool)):
            taken[i] = 0
    elif rarer < EXACT_BELOW:
        p = rarer / (share + rest)
        left, mass = scratch[0], scratch[1]
        _start_inversion(pool, p, key, left, mass, taken)
        # The cap ends the walk of a draw so near 1 that rounding keeps it above the whole distribution.
        for done in range(0, int(rarer + 6 * math.sqrt(rarer)) + 5, _STRIDE):
            if not _advance_inversion(pool, p / (1 - p), done, left, mass, taken):
                break
    else:
        _approximate(pool, rarer / (share + rest), key, taken)
    _hand_over(pool, taken, share > rest)
