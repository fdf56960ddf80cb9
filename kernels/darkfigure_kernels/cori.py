"""The gamma posterior of Rt (Cori et al. 2013): its mean and its 2.5% and 97.5% points."""

import math

import numpy as np

from .compiling import Floats, Ints, helper, kernel, lane
from .sums import trailing_sum

Z = 1.959963984540054
LARGE_SHAPE = 128  # from here the series in 1/√shape is good to 1e-10


@lane
def _expansion(shape: float, z: float) -> float:
    """The Cornish-Fisher series for the quantile of a unit-rate gamma."""
    root, z2 = math.sqrt(shape), z * z
    t = 1 / root
    term5 = z * ((9 * z2 + 256) * z2 - 433) / 38880
    term6 = (((12 * z2 - 243) * z2 - 923) * z2 + 1472) / 204120
    term7 = -z * (((3753 * z2 + 4353) * z2 - 289517) * z2 - 289717) / 146966400
    rest = z * (z2 - 7) / 36 + t * (-((3 * z2 + 7) * z2 - 16) / 810 + t * (term5 + t * (term6 + t * term7)))
    return shape + z * root + (z2 - 1) / 3 + t * rest


@helper
def _small_quantile(shape: float, z: float, probability: float) -> float:
    """Newton's method in log x on the power series of the incomplete gamma function."""
    log_gamma = math.lgamma(shape + 1)
    x = _expansion(shape, z) if shape > 2 or z > 0 else 0.0
    x = max(x, math.exp((math.log(probability) + log_gamma) / shape))
    for _ in range(200):
        term, series, k = 1.0, 1.0, shape
        while term > 1e-17 * series:
            k += 1
            term *= x / k
            series += term
        front = math.exp(shape * math.log(x) - x - log_gamma)
        step = min(max((front * series - probability) / (front * shape), -0.5), 0.5)
        x *= math.exp(-step)
        if abs(step) < 1e-7:
            break
    return x


@kernel
def posterior(
    local: Floats, pressure: Floats, first: Ints, last: Ints, days: int, prior_shape: float, prior_rate: float
) -> Floats:
    """[4, regions, days]: mean, low, high and the cases behind them, for windows that begin after the first day."""
    out = np.full((4, local.shape[0], local.shape[1]), np.nan)
    known = np.zeros((LARGE_SHAPE, 2))  # small whole counts recur, so their quantiles are solved once
    for r in range(len(local)):
        begin, end = first[r] + days, last[r] + 1
        mean, low, high, cases = out[0, r, begin:end], out[1, r, begin:end], out[2, r, begin:end], out[3, r, begin:end]
        trailing_sum(local[r, first[r] + 1 :], days, cases)
        trailing_sum(pressure[r, first[r] + 1 :], days, mean)
        for t in range(len(mean)):
            mean[t] = 1 / (prior_rate + mean[t])
            low[t], high[t] = _expansion(prior_shape + cases[t], -Z), _expansion(prior_shape + cases[t], Z)
        for t in range(len(mean)):
            shape = prior_shape + cases[t]
            if shape < LARGE_SHAPE:
                count = int(cases[t])
                if count == cases[t] and known[count, 1] > 0:
                    low[t], high[t] = known[count, 0], known[count, 1]
                else:
                    low[t], high[t] = _small_quantile(shape, -Z, 0.025), _small_quantile(shape, Z, 0.975)
                    if count == cases[t]:
                        known[count, 0], known[count, 1] = low[t], high[t]
        for t in range(len(mean)):
            low[t] *= mean[t]
            high[t] *= mean[t]
            mean[t] *= prior_shape + cases[t]
    return out
