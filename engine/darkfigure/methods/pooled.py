"""What the two depletion fits share: from a group's 1/λ to its regions' infections and the table of fits."""

from collections.abc import Callable

import numpy as np
import polars as pl

from darkfigure_kernels.compiling import Codes, Floats

from ..panel import Panel
from ..status import Status
from ..tables import Tables, first_status, table
from ..windows import Windows
from .base import Estimate, Pool, pools, unknown, unpooled_status

# In depletion.parquet, after the group's ascertainment and its interval. A fit gives those that it has.
_COLUMNS = ("intercept", "cfr", "adjusted_cfr", "range_low", "range_high", "vaccine_slope", "vaccine_ascertainment")


class PoolFit:
    """For each of a pool's windows: infections a reported case, 1/λ, with its interval."""

    def __init__(self, ratio: Floats, low: Floats, high: Floats, status: Codes, **columns: Floats) -> None:
        self.ratio, self.low, self.high, self.columns = ratio, low, high, columns
        self.status = first_status((status != Status.OK, status), (~(ratio >= 1), Status.NOT_IDENTIFIED))
        self.daily: Callable[[], pl.DataFrame] | None = None


def cumulative_share(panel: Panel, pool: Pool, column: str) -> Floats:
    return panel.daily(column)[pool.rows].cumsum(axis=1) / panel.population[pool.rows, None]


def reciprocal(ratio: Floats) -> Floats:
    return np.where(ratio > 0, 1 / ratio, np.nan)


def _fatality(panel: Panel, pool: Pool) -> Floats:
    rows = pool.rows[panel.has("deaths")[pool.rows]]
    deaths, cases = (panel.daily(column)[rows].sum(axis=0).cumsum() for column in ("deaths", "cases"))
    return (deaths[pool.end] - deaths[pool.start - 1]) / (cases[pool.end] - cases[pool.start - 1])


def _fit_table(panel: Panel, pool: Pool, fit: PoolFit, method: str) -> pl.DataFrame:
    share, cfr, count = reciprocal(fit.ratio), _fatality(panel, pool), len(pool.end)
    columns = fit.columns | {"cfr": cfr, "adjusted_cfr": share * cfr}
    return table(
        group=pl.repeat(pool.name, count, eager=True),
        method=pl.repeat(method, count, eager=True),
        start=panel.dates(pool.start),
        end=panel.dates(pool.end),
        ascertainment=share,
        low=reciprocal(fit.high),
        high=reciprocal(fit.low),
        **{name: columns.get(name, np.full(count, np.nan)) for name in _COLUMNS},
        status=fit.status,
    )


def estimate_pools(panel: Panel, windows: Windows, method: str, fit_pool: Callable[[Pool], PoolFit]) -> Estimate:
    ratio, low, high, status = unknown(windows), unknown(windows), unknown(windows), unpooled_status(panel, windows)
    fits = [(pool, fit_pool(pool)) for pool in pools(panel, windows)]
    for pool, fit in fits:
        ratio[pool.windows] = np.where(fit.status == Status.OK, fit.ratio, np.nan)[pool.shared]
        low[pool.windows], high[pool.windows] = fit.low[pool.shared], fit.high[pool.shared]
        status[pool.windows] = fit.status[pool.shared]

    def details(status: Codes) -> Tables:
        nobody = np.empty(0, np.int64)
        empty = Pool("", nobody, nobody, nobody, nobody, nobody), PoolFit(ratio[:0], low[:0], high[:0], status[:0])
        tables = {"depletion": pl.concat(_fit_table(panel, pool, fit, method) for pool, fit in fits or [empty])}
        if daily := [fit.daily() for _, fit in fits if fit.daily]:
            tables["depletion_daily"] = pl.concat(daily)
        return tables

    return Estimate(windows.reported * ratio, windows.reported * low, windows.reported * high, status, details)
