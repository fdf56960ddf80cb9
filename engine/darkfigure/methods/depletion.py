"""Detection from the fall of Rt as susceptibles are used up: Palatella, Vanni and Lambert 2021,
doi 10.1016/j.chaos.2021.110854."""

import numpy as np
import polars as pl

from darkfigure_kernels import depletion as kernels
from darkfigure_kernels.compiling import Floats, Ints
from darkfigure_kernels.percentiles import row_intervals

from ..assumptions import Assumptions
from ..panel import Panel, random_key
from ..status import Status
from ..tables import first_status, table
from ..windows import Windows
from .base import Estimate, Method, Pool
from .pooled import PoolFit, cumulative_share, estimate_pools, reciprocal
from .rt import interval_keys, ratio

_MAX_ROUNDS = 200
_BLOCK = 256  # windows bootstrapped at once, which bounds the memory for their replicates


class _Regression:
    """Rt/R̄ = a + b·c (+ d·ν) for one group. `k` is the 1/λ that R̄ is pooled with: 1 in the plain form."""

    def __init__(self, panel: Panel, pool: Pool, rt: Floats, assumptions: Assumptions) -> None:
        self.settings, options = assumptions.settings, assumptions.settings.depletion
        self.key, self.plane = random_key(self.settings.seed, pool.name), options.vaccination
        self.c = cumulative_share(panel, pool, "cases")
        self.v = cumulative_share(panel, pool, "vaccinated") if self.plane else self.c
        self.rt = np.where((rt > 0) & (rt <= options.rt_cap) & (self.c < 1), rt, np.nan)
        self.origin = panel.column_of(options.origin) if options.origin else int(panel.first[pool.rows].min())

    def fit(self, k: float, window_start: Ints, end: Ints) -> Floats:
        """[5, windows]: a, b, d, and the least and greatest b over the range of days skipped."""
        options, sums = self.settings.depletion, kernels.daily_sums(self.rt, self.c, self.v, k)[0]
        earliest, latest = self.origin + options.skip_low, self.origin + options.skip_high
        fitted = kernels.fit_windows(sums, self.start(window_start), end, self.plane)
        return np.concatenate([fitted, kernels.slope_range(sums, window_start, end, earliest, latest, self.plane)])

    def start(self, window_start: Ints) -> Ints:
        return np.maximum(window_start, self.origin + self.settings.depletion.skip)

    def interval(self, k: float, window_start: Ints, end: Ints) -> Floats:
        """[2, windows]: of −b, by resampling regions."""
        if not self.settings.draws:
            return np.full((2, len(end)), np.nan)
        start, draws = self.start(window_start), self.settings.draws
        step = max(_BLOCK, 8_000_000 // draws)
        blocks = [
            kernels.bootstrap_slopes(
                self.rt, self.c, self.v, k, start[at : at + step], end[at : at + step], self.plane, self.key, draws
            )
            for at in range(0, len(end), step)
        ]
        return -np.concatenate([row_intervals(block) for block in blocks]).T[::-1]

    def settle(self, start: Ints, end: Ints) -> Floats:
        """The recursive form for one window: the rows of `fit`, then of `interval`; NaN if it diverges."""
        k, highest = 1.0, self.c[:, end[0]].max()
        for _ in range(_MAX_ROUNDS):
            fitted = self.fit(k, start, end)
            k, before = -fitted[1, 0], k
            if not 0 < k * highest < 1:
                break
            if abs(k - before) < 1e-7 * k:
                # A replicate's recursion, linearised: each round passes on the share `gain` of its error.
                gain = (-self.fit(k * (1 - 1e-4), start, end)[1, 0] - k) / (-1e-4 * k)
                return np.concatenate([fitted, k + (self.interval(k, start, end) - k) / (1 - gain)])[:, 0]
        return np.full(7, np.nan)


def _daily_table(panel: Panel, pool: Pool, regression: _Regression, k: float) -> pl.DataFrame:
    """The points of the regression in the group's last window."""
    pooled = kernels.daily_sums(regression.rt, regression.c, regression.v, k)[1]
    row, day = np.nonzero(np.isfinite(regression.rt))
    row, day = row[day >= pool.start[-1]], day[day >= pool.start[-1]]
    return table(
        group=pl.repeat(pool.name, len(day), eager=True),
        region=panel.region_names(pool.rows[row]),
        date=panel.dates(day),
        cumulative_share=regression.c[row, day],
        rt=regression.rt[row, day],
        pooled_r0=pooled[day],
        fitted=day >= regression.start(pool.start)[-1],
    )


def estimate(panel: Panel, windows: Windows, assumptions: Assumptions) -> Estimate:
    rt, recursive = ratio(panel, assumptions), assumptions.settings.depletion.recursive

    def fit_pool(pool: Pool) -> PoolFit:
        regression = _Regression(panel, pool, rt[pool.rows], assumptions)
        plain = regression.fit(1.0, pool.start, pool.end)
        if recursive:
            settled = [regression.settle(pool.start[w : w + 1], pool.end[w : w + 1]) for w in range(len(pool.end))]
            a, b, d, steepest, flattest, low, high = np.array(settled).T
        else:
            a, b, d, steepest, flattest, low, high = *plain, *regression.interval(1.0, pool.start, pool.end)
        status = first_status(
            (np.isnan(plain[1]), Status.TOO_FEW_DAYS),
            (plain[1] >= 0, Status.NOT_IDENTIFIED),
            (np.isnan(b), Status.NOT_CONVERGED),
        )
        extra = {"range_low": reciprocal(-steepest), "range_high": reciprocal(-flattest), "vaccine_slope": d}
        fit = PoolFit(-b, low, high, status, intercept=a, vaccine_ascertainment=d / b, **extra)
        fit.daily = lambda: _daily_table(panel, pool, regression, -b[-1] if recursive and b[-1] < 0 else 1.0)
        return fit

    return estimate_pools(panel, windows, "depletion", fit_pool)


METHOD = Method(
    estimate,
    depends=lambda settings: ("depletion", "draws", "seed", "rt.smoothing", *interval_keys(settings)),
    tells="One share detected for a whole group, from how much lower Rt is in the regions that have had more cases.",
    cannot_tell="An unbiased share: in simulations it finds 1.5 to 2.5 times the true detection, and it moves with "
    "the end date and the cap on Rt.",
    needs=("group", "population"),
    pools=lambda columns: True,
)
