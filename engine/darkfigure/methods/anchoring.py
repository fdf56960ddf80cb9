"""Anchoring `combined` to a group's serosurveys.

Hidden infections are multiplied by exp(a), where a is a Gaussian effect of the group plus one of the region, each
drifting from quarter to quarter. The surveys give its posterior, by Gauss-Newton (a Laplace approximation).
"""

from dataclasses import dataclass

import numpy as np

from darkfigure_kernels.combined import accumulate
from darkfigure_kernels.compiling import Floats, Ints

from .combined_model import hazard

_KNOT_DAYS = 91
_GROUP_SHARE = 0.5  # of the variance of a
_LASTING_SHARE = 0.5  # of each effect; the rest fades over _MEMORY_DAYS
_MEMORY_DAYS = 180.0


@dataclass(frozen=True)
class Observed:
    row: Ints
    day: Ints
    prevalence: Floats
    variance: Floats


def _basis(days: int) -> tuple[Floats, Floats]:
    """[days, knots]: linear interpolation between the knots. Also their correlation."""
    knots = np.arange(0, days + _KNOT_DAYS, _KNOT_DAYS)
    weights = np.maximum(1 - np.abs(np.arange(days)[:, None] - knots) / _KNOT_DAYS, 0)
    return weights, _LASTING_SHARE + (1 - _LASTING_SHARE) * np.exp(-np.abs(knots[:, None] - knots) / _MEMORY_DAYS)


def anchor(
    cases: Floats, exposure: Floats, population: Floats, seen: Observed, spread: Floats, survey_error: float
) -> tuple[Floats, Floats]:
    """The anchored exposure, and for each day the share of the prior variance of the total so far that remains.

    `spread` is each survey's prior standard deviation. It is widened where the surveys lie far outside it.
    """
    basis, correlation = _basis(cases.shape[1])
    knots, (surveyed, which) = len(correlation), np.unique(seen.row, return_inverse=True)
    people, reported = population[seen.row], cases[surveyed].cumsum(axis=1)[which, seen.day]
    target = hazard(seen.prevalence * people, people)
    noise = seen.variance * (people / (target * (1 - seen.prevalence))) ** 2 + survey_error**2
    group, own = np.zeros(knots), np.zeros((len(surveyed), knots))
    precision = np.linalg.inv(correlation)
    for step in range(40):
        scaled = exposure[surveyed] * np.exp((group + own) @ basis.T)
        hidden = accumulate(cases[surveyed], scaled, population[surveyed]).cumsum(axis=1)[which, seen.day]
        modelled = hazard(reported + hidden, people)
        miss = np.log(target / modelled)
        slope = ((scaled[which] * (np.arange(len(basis)) <= seen.day[:, None])) @ basis) / modelled[:, None]
        if step == 0:
            mean_miss = np.bincount(which, miss / noise) / np.bincount(which, 1 / noise)
            surprise = np.mean(mean_miss**2 - 1 / np.bincount(which, 1 / noise))
            variance = max(surprise, np.mean(spread**2)) / np.clip(np.mean(slope.sum(axis=1)), 0.3, 1) ** 2
        information, pull = np.zeros((len(surveyed), knots, knots)), np.zeros((len(surveyed), knots))
        np.add.at(information, which, slope[:, :, None] * slope[:, None, :] / noise[:, None, None])
        np.add.at(pull, which, slope * ((miss + (slope * (group + own)[which]).sum(axis=1)) / noise)[:, None])
        # Each region's effect is eliminated first, so the work grows only linearly with the regions.
        own_covariance = np.linalg.inv(information + precision / (variance * (1 - _GROUP_SHARE)))
        passed = np.eye(knots) - information @ own_covariance
        group_covariance = np.linalg.inv(precision / (variance * _GROUP_SHARE) + (passed @ information).sum(axis=0))
        new_group = group_covariance @ np.einsum("rij,rj->i", passed, pull)
        new_own = np.einsum("rij,rj->ri", own_covariance, pull - information @ new_group)
        moved = np.abs(new_group + new_own - group - own).max()
        damping = min(1.0, 1 / max(moved, 1e-12))
        group, own = group + damping * (new_group - group), own + damping * (new_own - own)
        if moved < 1e-4:
            break

    effect = np.tile(group, (len(cases), 1))
    effect[surveyed] += own
    anchored = exposure * np.exp(effect @ basis.T)
    covariances = dict(
        zip(surveyed, own_covariance + passed.transpose(0, 2, 1) @ group_covariance @ passed, strict=True)
    )
    unsurveyed, remaining = group_covariance + variance * (1 - _GROUP_SHARE) * correlation, np.empty(cases.shape)
    for row in range(len(cases)):
        mix = (anchored[row, :, None] * basis).cumsum(axis=0)
        after, before = (
            ((mix @ matrix) * mix).sum(axis=1) for matrix in (covariances.get(row, unsurveyed), correlation)
        )
        remaining[row] = np.where(before > 0, after / (variance * before), 1.0)
    return anchored, remaining
