"""Settings, with the distributions and files that they name worked out. Workers need nothing else."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from darkfigure_kernels.compiling import Floats

from .preset import DEFAULT, Preset, load_preset
from .settings import Deaths, Rt, Settings

# From report to death, for COVID-19: the lognormal that the R package cfr uses.
_DELAY_MEANLOG, _DELAY_SDLOG = 2.577, 0.44
_LONGEST_DELAY = 2000


@dataclass(frozen=True)
class Assumptions:
    settings: Settings
    generation_interval: Floats  # by day, from day 0, which has no weight
    preset: Preset | None

    @property
    def death_delay(self) -> Floats:
        return death_delay(self.settings.deaths)


def _normalised(log_density: Floats) -> Floats:
    """Weights for days 0, 1, 2, … from a log density on days 1, 2, …"""
    weights = np.exp(log_density - log_density.max())
    return np.concatenate([[0.0], weights / weights.sum()])


@lru_cache(maxsize=256)
def gamma_interval(rt: Rt) -> Floats:
    """A mean alone keeps the shape, and a standard deviation alone keeps the mean."""
    mean = rt.mean or rt.shape / rt.rate
    shape = (mean / rt.sd) ** 2 if rt.sd else rt.shape
    days = np.arange(1, rt.longest + 1)
    return _normalised((shape - 1) * np.log(days) - shape / mean * days)


@lru_cache(maxsize=256)
def death_delay(deaths: Deaths) -> Floats:
    mean = deaths.delay_mean or math.exp(_DELAY_MEANLOG + _DELAY_SDLOG**2 / 2)
    variation = (deaths.delay_sd / mean) ** 2 if deaths.delay_sd else math.expm1(_DELAY_SDLOG**2)
    days = np.arange(1, _LONGEST_DELAY)
    if deaths.delay == "gamma":
        shape, scaled = 1 / variation, days / (mean * variation)
        log_density = shape * np.log(scaled) - scaled - math.lgamma(shape) - np.log(days)
    else:
        variance = math.log1p(variation)
        log_density = -((np.log(days / mean) + variance / 2) ** 2) / (2 * variance)
        log_density -= np.log(days * math.sqrt(2 * math.pi * variance))
    weights, total = _normalised(log_density), np.exp(log_density).sum()
    weights = weights[: np.searchsorted(weights.cumsum(), 1 - 1e-7) + 1]
    # The density itself, as in cfr, unless it is too narrow for whole days to add up to 1.
    return weights * (total if abs(total - 1) < 0.01 else 1)


def choose_preset(settings: Settings) -> Preset | None:
    name = settings.combined.preset
    if name == "none" or (name == "auto" and settings.deaths.ifr is not None):
        return None
    return load_preset(DEFAULT if name == "auto" else name)
