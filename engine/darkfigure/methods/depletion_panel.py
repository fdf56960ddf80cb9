"""The depletion fit as a panel regression, with an effect for each week and each region."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from darkfigure_kernels.depletion_panel import fit_weeks

from ..assumptions import Assumptions
from ..panel import Panel
from ..status import Status
from ..tables import first_status
from ..windows import Windows
from .base import Estimate, Method, Pool, student_t
from .pooled import PoolFit, cumulative_share, estimate_pools
from .rt import interval_keys, local_and_pressure


def estimate(panel: Panel, windows: Windows, assumptions: Assumptions) -> Estimate:
    monday = (4 - panel.day_zero) % 7  # calendar weeks, so that no fit depends on where the panel begins
    weeks = (panel.shape[1] - monday) // 7
    local, pressure = local_and_pressure(panel, assumptions)
    # Λ is too small until a region has a history, which would read as a high Rt.
    run_in = int(np.searchsorted(assumptions.generation_interval.cumsum(), 0.95))
    usable = panel.between(panel.first + run_in, panel.last_report)

    def by_week(daily: NDArray[Any]) -> NDArray[Any]:
        return daily[:, monday : monday + 7 * weeks].reshape(len(daily), weeks, 7)

    def fit_pool(pool: Pool) -> PoolFit:
        cases, expected = by_week(local[pool.rows]).sum(axis=2), by_week(pressure[pool.rows]).sum(axis=2)
        counted = (cases > 0) & (expected > 0) & by_week(usable[pool.rows]).all(axis=2)
        y = np.where(counted, np.log(cases / expected), 0.0)
        weight = np.where(counted, 1 / (1 / cases + assumptions.settings.depletion_panel.noise), 0.0)
        c = np.where(counted, by_week(cumulative_share(panel, pool, "cases")).mean(axis=2), 0.0)
        # Windows that hold the same whole weeks share a fit.
        first_week, last_week = -((monday - pool.start) // 7), (pool.end + 1 - monday) // 7 - 1
        pairs, shared = np.unique(np.column_stack([first_week, last_week]), axis=0, return_inverse=True)
        k, error, regions = fit_weeks(y, c, weight, pairs[:, 0].copy(), pairs[:, 1].copy())[:, shared.ravel()]
        margin = student_t(regions - 1) * error
        status = first_status((~(regions > 0), Status.TOO_FEW_DAYS), (regions < 3, Status.TOO_FEW_REGIONS))
        return PoolFit(k, k - margin, k + margin, status)

    return estimate_pools(panel, windows, "depletion_panel", fit_pool)


METHOD = Method(
    estimate,
    depends=lambda settings: ("depletion_panel", *interval_keys(settings)),
    tells="One share detected for a whole group, from depletion, free of the bias of the published fit.",
    cannot_tell="Immunity from caution: hard-hit regions also change their behaviour, so on real counts it finds more "
    "infections than surveys do. It assumes that detection stays the same and that nobody is infected twice.",
    needs=("group", "population"),
    pools=lambda columns: True,
)
