"""Repairing a Panel's counts, and the tables that show them as used."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from darkfigure_kernels import cleaning as kernels
from darkfigure_kernels.compiling import Codes, Floats

from ..panel import Panel, known_span
from ..settings import Settings
from ..tables import table

KINDS = {
    kernels.TYPO: "typo",
    kernels.REVISION: "revision",
    kernels.MISSING: "missing",
    kernels.GAP: "gap",
    kernels.WEEKLY: "weekly",
    kernels.BACKLOG: "backlog",
    kernels.STALE: "stale",
}
_REPORTED_DAILY = ("cases", "deaths", "tests")  # the others come in bursts by nature


@dataclass(frozen=True)
class Cleaned:
    published: Panel
    panel: Panel
    kinds: dict[str, Codes]

    def _shown(self, values: NDArray[np.bool_], settings: Settings) -> NDArray[np.bool_]:
        if settings.from_:
            values = values.copy()
            values[:, : max(self.panel.column_of(settings.from_), 0)] = 0
        return values

    def counts(self, settings: Settings) -> pl.DataFrame:
        panel = self.panel
        inside = panel.between(panel.first, panel.last) & panel.has("cases")[:, None]
        for column in set(panel.series) - {"excess_deaths", "rt"}:
            inside |= ~np.isnan(panel.series[column]) | ~np.isnan(self.published.series[column])
        region, day = np.nonzero(self._shown(inside, settings))
        return table(
            region=panel.region_names(region),
            group=panel.group_names(region),
            date=panel.dates(day),
            population=panel.population[region],
            **{column: values[region, day] for column, values in panel.series.items()},
        )

    def repairs(self, settings: Settings) -> pl.DataFrame:
        """A row for each value that differs from the published one, named after the first repair that touched it."""
        frames = []
        for column, kinds in self.kinds.items():
            before, after = self.published.series[column], self.panel.series[column]
            changed = (kinds > 0) & (before != after) & ~(np.isnan(before) & np.isnan(after))
            region, day = np.nonzero(self._shown(changed, settings))
            frames.append(
                table(
                    region=self.panel.region_names(region),
                    date=self.panel.dates(day),
                    column=pl.repeat(column, len(day), dtype=pl.String, eager=True),
                    kind=pl.Series(["", *KINDS.values()]).gather(kinds[region, day]),
                    before=before[region, day],
                    after=after[region, day],
                )
            )
        return pl.concat(frames)


def _spread_evenly(values: Floats) -> Floats:
    """Each weekly or monthly figure over the days since the one before. Excess deaths may be negative."""
    days = np.arange(values.shape[1])
    known = ~np.isnan(values)
    ahead = np.minimum.accumulate(np.where(known, days, len(days) - 1)[:, ::-1], axis=1)[:, ::-1]
    behind = np.maximum.accumulate(np.where(known, days, -1), axis=1)
    behind = np.concatenate([np.full((len(values), 1), -1), behind[:, :-1]], axis=1)
    behind = np.where(behind < 0, ahead - 1, behind)
    return np.where(days > behind, np.take_along_axis(values, ahead, axis=1) / (ahead - behind), np.nan)


def clean(published: Panel, settings: Settings) -> Cleaned:
    rules = kernels.Rules(*(getattr(settings.cleaning, name) for name in kernels.Rules._fields))
    nothing = np.zeros(published.shape, np.uint8)
    series, kinds = dict(published.series), {"cases": nothing}
    for column, values in published.series.items():
        if column == "rt":
            continue
        if column == "excess_deaths":
            series[column] = _spread_evenly(values)
        elif settings.clean:
            series[column], full = values.copy(), column in _REPORTED_DAILY
            leader = kinds["cases"] if full else nothing
            own = (
                rules if column == "cases" else rules._replace(backlog_history=settings.cleaning.backlog_history_other)
            )
            kinds[column] = kernels.clean(series[column], published.cumulative[column], leader, full, own)
        else:
            series[column] = np.where(np.isnan(values) & published.between(*known_span(values)), 0.0, values)
    first, last = known_span(series["cases"])
    return Cleaned(
        published, replace(published, series=series, first=np.where(last < 0, published.first, first)), kinds
    )
