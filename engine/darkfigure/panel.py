"""Counts as dense arrays of regions by days. Above this is Polars; below it, NumPy and Numba."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from darkfigure_kernels.compiling import Floats, Ints

EPOCH = date(1970, 1, 1)
COUNTS = ("cases", "deaths", "tests", "imported", "vaccinated", "excess_deaths")
SERIES = (*COUNTS, "rt")
TRUTH = "true_infections"  # the daily column of a simulated world, dated as reports are
SURVEY_LAG_DAYS = 7  # a survey sees the infections up to this long before its midpoint


def day_number(day: date) -> int:
    return (day - EPOCH).days


def day_date(number: int) -> date:
    return EPOCH + timedelta(days=int(number))


def known_span(values: Floats) -> tuple[Ints, Ints]:
    """Each row's first and last day that is not NaN; the last is −1 where there is none."""
    known = ~np.isnan(values)
    return known.argmax(axis=1), np.where(known.any(axis=1), values.shape[1] - 1 - known[:, ::-1].argmax(axis=1), -1)


def random_key(seed: int, name: str) -> np.uint64:
    return np.uint64(int.from_bytes(hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=8).digest(), "little"))


@dataclass(frozen=True)
class Strata:
    region: Ints
    names: list[str]
    cases: Floats  # [strata, days]


@dataclass(frozen=True)
class Surveys:
    region: Ints
    day: Ints  # the end of the window that each survey sees, as a day number
    prevalence: Floats  # corrected for the assay
    variance: Floats  # of that prevalence, from sampling


@dataclass(frozen=True)
class Panel:
    regions: list[str]
    groups: list[str | None]
    day_zero: int  # the day number of column 0, which lies some days before any count
    series: dict[str, Floats]  # daily; NaN where unknown
    cumulative: dict[str, NDArray[np.uint8]]  # whether each region published running totals
    first: Ints
    last: Ints
    population: Floats
    age_ifr: Floats
    strata: Strata
    surveys: Surveys
    _filled: dict[str, Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.series["cases"].shape

    def known(self, column: str) -> Floats:
        return self.series[column] if column in self.series else np.full(self.shape, np.nan)

    def daily(self, column: str) -> Floats:
        """The column with unknown days as 0. Shared, so never written to."""
        if column not in self._filled:
            values = self.known(column)
            self._filled[column] = np.where(np.isnan(values), 0.0, values)
        return self._filled[column]

    def has(self, column: str) -> NDArray[np.bool_]:
        return np.logical_not(np.isnan(self.known(column)).all(axis=1))

    def first_positive(self, column: str) -> Ints:
        """Each region's first day with a count, or the day after the last column."""
        positive = self.daily(column) > 0
        return np.where(positive.any(axis=1), positive.argmax(axis=1), self.shape[1])

    @cached_property
    def last_report(self) -> Ints:
        """Before `last` where a region's cases went stale, and before `first` where it has none."""
        return np.maximum(known_span(self.series["cases"])[1], self.first - 1)

    def column_of(self, day: date) -> int:
        return day_number(day) - self.day_zero

    def between(self, first: Ints, last: Ints) -> NDArray[np.bool_]:
        days = np.arange(self.shape[1])
        return (days >= first[:, None]) & (days <= last[:, None])

    def members(self) -> Iterator[tuple[str, Ints]]:
        """Each group, with the rows of its regions."""
        rows: dict[str, list[int]] = {}
        for row, group in enumerate(self.groups):
            if group is not None:
                rows.setdefault(group, []).append(row)
        return ((group, np.array(indices)) for group, indices in rows.items())

    def dates(self, columns: NDArray[Any]) -> pl.Series:
        return pl.Series(columns + self.day_zero, nan_to_null=True).cast(pl.Int32).cast(pl.Date)

    def region_names(self, rows: Ints) -> pl.Series:
        return pl.Series(self.regions, dtype=pl.String).gather(rows)

    def group_names(self, rows: Ints) -> pl.Series:
        return pl.Series(self.groups, dtype=pl.String).gather(rows)
