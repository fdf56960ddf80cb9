"""Binomial draws for a row of replicates at once, each replicate with its own size."""

import math

import numpy as np

from .compiling import Singles, helper, vector_loop, widest_lanes
from .lanes import decay, f32, probit, tail_depth, uniform

EXACT_BELOW = 32.0  # expected count of the rarer outcome
_STRIDE = 8  # steps of the inversion that a replicate takes while it is in registers


@vector_loop
def _fill_uniform(key: np.uint64, out: Singles) -> None:
    widest_lanes()
    for i in range(len(out)):
        out[i] = uniform(key, i)


@vector_loop
def _start_inversion(size: Singles, p: float, mass: Singles, out: Singles) -> None:
    widest_lanes()
    log_miss = f32(math.log1p(-p))
    for i in range(len(size)):
        exponent = size[i] * log_miss
        mass[i] = decay(exponent if exponent > f32(-85) else f32(-85))
        out[i] = 0


@vector_loop
def _advance_inversion(size: Singles, odds: float, done: int, left: Singles, mass: Singles, out: Singles) -> int:
    """Walk every replicate a stride up its distribution function; return how many have further to go."""
    widest_lanes()
    walking = np.int32(0)
    for i in range(len(size)):
        n, u, m, x = size[i] - f32(done), left[i], mass[i], out[i]
        for step in range(_STRIDE):
            u -= m
            x = x + f32(1) if u > 0 else x
            m *= (n - f32(step)) * f32(odds / (done + step + 1))
        left[i], mass[i], out[i] = u, m, x
        walking = np.int32(walking | np.int32(u > m))
    return int(walking)


@vector_loop
def _approximate(size: Singles, p: float, u: Singles, out: Singles) -> None:
    """A rounded normal draw with the binomial's mean, variance and skewness (Cornish-Fisher).

    The processor overlaps the rounds of three short loops; in one long loop it would wait for each result.
    """
    widest_lanes()
    share, miss, skew = f32(p), f32(1 - p), f32((1 - 2 * p) / 6)
    for i in range(len(size)):
        out[i] = tail_depth(u[i])
    for i in range(len(size)):
        out[i] = probit(u[i], out[i])
    for i in range(len(size)):
        z, mean = out[i], size[i] * share
        spread = np.sqrt(np.abs(mean * miss - f32(1 / 12)))  # rounding adds the twelfth back
        out[i] = np.rint(mean + spread * z + skew * (z * z - f32(1)))


@vector_loop
def _hand_over(pool: Singles, taken: Singles, drew_the_rest: bool) -> None:
    widest_lanes()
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
    rarer, left, mass = min(share, rest), scratch[0], scratch[1]
    _fill_uniform(key, left)
    if rarer <= 0:
        for i in range(len(pool)):
            taken[i] = 0
    elif rarer < EXACT_BELOW:
        p = rarer / (share + rest)
        _start_inversion(pool, p, mass, taken)
        # The cap ends the walk of a draw so near 1 that rounding keeps it above the whole distribution.
        for done in range(0, int(rarer + 6 * math.sqrt(rarer)) + 5, _STRIDE):
            if not _advance_inversion(pool, p / (1 - p), done, left, mass, taken):
                break
    else:
        _approximate(pool, rarer / (share + rest), left, taken)
    _hand_over(pool, taken, share > rest)
