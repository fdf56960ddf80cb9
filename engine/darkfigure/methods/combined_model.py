"""The calibrated model of `combined`: hidden infections a reported case, day by day, from what a region has."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from darkfigure_kernels.combined import fading_sum
from darkfigure_kernels.compiling import Floats

from ..assumptions import Assumptions
from ..panel import Panel
from .base import COVID_BEGINS
from .deaths import known_outcomes

# What a preset is fitted for, richest first. Tests add to any of them.
EVIDENCE = (
    "cases+deaths+ages+population",
    "cases+ages+population",
    "cases+deaths+population",
    "cases+population",
    "cases+deaths",
    "cases",
)
_REFERENCE_IFR = 0.01
_SPARSE_BELOW = 1e-5  # reported cases a person and day
_USUAL_POSITIVITY = 0.08


def holds(panel: Panel, evidence: str) -> NDArray[np.bool_]:
    """The regions that have at least this evidence."""
    has = {"cases": np.ones(len(panel.regions), bool), "deaths": panel.has("deaths")}
    has |= {"ages": np.isfinite(panel.age_ifr), "population": np.isfinite(panel.population)}
    return np.all([has[part] for part in evidence.split("+")], axis=0)


@dataclass(frozen=True)
class Signals:
    """Arrays of [regions, days], each from that day and earlier ones only."""

    cases: Floats
    fatality: Floats  # deaths over known outcomes, in about the last month
    sparseness: Floats  # log of how far incidence is below _SPARSE_BELOW
    testing: Floats  # log of positivity over the usual; 0 without tests
    time: Floats  # log of years since 2020 began, held at the calibration's end
    age_ifr: Floats
    ifr: Floats

    def features(self, evidence: str) -> list[Floats]:
        """In the order of a preset's weights, using no more than `evidence` names."""
        parts, zero = evidence.split("+"), np.zeros((1, 1))
        sparseness = self.sparseness if "population" in parts else zero
        if "ages" in parts:
            youth, ifr = np.maximum(np.log(_REFERENCE_IFR / self.age_ifr), 0), self.ifr
        else:  # young populations are mostly those that report sparsely
            youth, ifr = np.minimum(sparseness, 1.5), np.full((1, 1), _REFERENCE_IFR)
        fatality = np.log(self.fatality / ifr / 2) if "deaths" in parts else zero
        # Fatality shows how testing matured. Without it, or with nothing to scale it by, the date stands in.
        time = zero if {"deaths", "population"} <= set(parts) else self.time
        return [zero + 1, fatality, sparseness, youth, youth * self.time, self.testing, time]


def signals(panel: Panel, assumptions: Assumptions, last_day: date) -> Signals:
    cases, tested = np.maximum(panel.daily("cases"), 0), ~np.isnan(panel.known("tests"))
    counted = ~np.isnan(panel.known("deaths"))
    # Two deaths' worth of a 3% fatality steady the ratio while counts are small.
    deaths = fading_sum(np.maximum(panel.daily("deaths"), 0), 30.0) + 2
    outcomes = fading_sum(np.where(counted, known_outcomes(panel, assumptions), 0.0), 30.0) + 2 / 0.03
    incidence = (fading_sum(cases, 14.0) + 1) / (14 * panel.population[:, None])
    testing = np.zeros((1, 1))
    if tested.any():
        positive = fading_sum(np.where(tested, cases, 0.0), 14.0) + 1
        tests = fading_sum(np.maximum(panel.daily("tests"), 0), 14.0) + 1 / _USUAL_POSITIVITY
        testing = np.where(tested, np.log(np.clip(positive / tests, 0.002, 1) / _USUAL_POSITIVITY), 0.0)
    day = np.minimum(np.arange(panel.shape[1]), panel.column_of(last_day)) - panel.column_of(COVID_BEGINS)
    age_ifr = panel.age_ifr[:, None]
    return Signals(
        cases,
        np.minimum(deaths / outcomes, 1),
        np.maximum(np.log(_SPARSE_BELOW / incidence), 0),
        testing,
        np.log(np.maximum(day, 60) / 365)[None],
        age_ifr,
        np.full_like(age_ifr, ifr) if (ifr := assumptions.settings.deaths.ifr) else age_ifr,
    )


def exposure(cases: Floats, features: list[Floats], coefficients: tuple[float, ...] | Floats) -> Floats:
    """Daily hidden infections in a population that is still wholly susceptible."""
    log_ratio = np.zeros(cases.shape)
    for feature, coefficient in zip(features, coefficients, strict=True):
        log_ratio += coefficient * feature
    return cases * np.exp(log_ratio)


def hazard(infections: Floats, population: Floats) -> Floats:
    """−N·log(1 − infections/N): the scale of errors and intervals, which has no ceiling at the population."""
    return np.where(
        np.isnan(population), infections, -population * np.log1p(-np.minimum(infections / population, 1 - 1e-9))
    )


def from_hazard(values: Floats, population: Floats) -> Floats:
    return np.where(np.isnan(population), values, -population * np.expm1(-values / population))


def spread(spreads: tuple[float, ...] | Floats, ratio: Floats, share: Floats) -> Floats:
    """The standard deviation of the log hazard: wider the more is hidden, and the rarer infection is."""
    base, by_ratio, by_rarity = spreads
    rarity = np.where(np.isnan(share), 0.0, 0.01 / np.maximum(share, 0.005))
    return np.sqrt((base + by_ratio * np.log(np.maximum(ratio, 1))) ** 2 + by_rarity**2 * rarity)
