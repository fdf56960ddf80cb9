"""Everything that was read, from which the Panel of any chunk of regions is cut."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from darkfigure_kernels.cleaning import LONGEST_PERIOD
from darkfigure_kernels.compiling import Floats, Ints
from darkfigure_kernels.grid import difference

from ..errors import InputError
from ..panel import Panel, Strata, Surveys, day_date, day_number, known_span
from ..settings import Settings
from .merging import Merged

SURVEY_SCHEMA = {"region": pl.String, "start": pl.Date, "end": pl.Date, "prevalence": pl.Float64, "study": pl.String}
SURVEY_SCHEMA |= {"date": pl.Date, "corrected": pl.Float64, "variance": pl.Float64}
_ABSENT_IS_ZERO = ("imported", "vaccinated")


def _add_up(values: Floats, starts: Ints) -> Floats:
    """Sums of consecutive rows, unknown only where every part is."""
    if len(starts) == len(values):
        return values
    known = ~np.isnan(values)
    return np.where(np.logical_or.reduceat(known, starts), np.add.reduceat(np.where(known, values, 0), starts), np.nan)


@dataclass
class Dataset:
    merged: Merged
    regions: pl.DataFrame  # region, group, population, age_ifr, first, last, and its places' `row` and `parts`
    surveys: pl.DataFrame
    notices: list[str]
    to: date | None = None

    @property
    def span(self) -> tuple[date, date]:
        last = day_date(self.regions["last"].to_numpy().max())
        return day_date(self.regions["first"].to_numpy().min()), min(last, self.to or last)

    @cached_property
    def days(self) -> Ints:
        """How many each region spans."""
        first, last = (self.regions[name].to_numpy().astype(np.int64) for name in ("first", "last"))
        return np.maximum(np.minimum(last, day_number(self.to or date.max)) - first + 1, 1)

    def within(self, settings: Settings) -> "Dataset":
        """What had been published by --to. The counts are shared, not copied."""
        first, last = self.span
        if (settings.to or last) < first or (settings.from_ or first) > last:
            raise InputError(f"The counts run from {first} to {last}, and --from or --to leaves none. Move it inside.")
        return replace(self, to=settings.to, surveys=self.surveys.filter(pl.col("end") <= (settings.to or date.max)))

    @cached_property
    def columns(self) -> set[str]:
        """What at least one region has."""
        labels = {name for name in ("population", "group", "age_ifr") if self.regions[name].count()}
        return {*self.merged.grids, *labels, *(["surveys"] if self.surveys.height else [])}

    def panel(self, rows: Ints, through: date | None = None) -> Panel:
        """The counts as published, made daily, on a calendar that reaches at least `through`."""
        regions, merged = self.regions[rows], self.merged
        parts = regions["parts"].to_numpy().astype(np.int64)
        starts = np.cumsum(parts) - parts
        place_rows = np.repeat(regions["row"].to_numpy() - starts, parts) + np.arange(parts.sum())
        places = merged.places[place_rows]
        end = min(int(regions["last"].to_numpy().max()), day_number(self.to or date.max))
        zero = min(int(regions["first"].to_numpy().min()), end) - LONGEST_PERIOD - 2
        shape = (len(place_rows), max(end, day_number(through or date.min)) - zero + 1)
        held = slice(max(zero - merged.day_zero, 0), max(end + 1 - merged.day_zero, 0))
        lead = max(merged.day_zero - zero, 0)

        def published(column: str) -> Floats:
            values = np.full(shape, np.nan)
            if column in merged.grids:
                cut = merged.grids[column].open()[place_rows, held]
                values[:, lead : lead + cut.shape[1]] = cut
            return values

        series, cumulative = {}, {}
        for column in dict.fromkeys(["cases", *merged.grids]):
            values = published(column)
            totals = merged.cumulative[column][place_rows] if column in merged.grids else np.zeros(shape[0], bool)
            cumulative[column] = np.logical_or.reduceat(totals, starts).astype(np.uint8)
            # A publisher drops a row when its count moves elsewhere, so there the totals themselves are added up.
            whole = np.logical_and.reduceat(totals & places["complete"].to_numpy(), starts)
            difference(values, totals & ~np.repeat(whole, parts))
            if column == "cases":
                layered = (places["stratum"] != "").to_numpy()
                owner = np.repeat(np.arange(len(parts)), parts)[layered]
                strata = Strata(owner, places["stratum"].filter(layered).to_list(), values[layered])
            series[column] = _add_up(values, starts)
            difference(series[column], whole)
            if column == "rt":
                series[column][parts > 1] = (
                    values[starts[parts > 1]] if (places["place"] == places["region"]).all() else np.nan
                )

        first, last = known_span(series["cases"])
        own_first, own_last = (np.minimum(regions[name].to_numpy(), end) - zero for name in ("first", "last"))
        first, last = np.where(last < 0, own_last, first), np.where(last < 0, own_last, last)
        days = np.arange(shape[1])
        for column in set(_ABSENT_IS_ZERO) & set(series):
            values = series[column]
            begun, ended = known_span(values)
            outside = (days < begun[:, None]) | (days > ended[:, None]) | (cumulative[column] == 0)[:, None]
            inside = (days >= np.maximum(first, own_first)[:, None]) & (days <= last[:, None]) & (ended >= 0)[:, None]
            values[np.isnan(values) & outside & inside] = 0
        return Panel(
            regions["region"].to_list(),
            regions["group"].to_list(),
            zero,
            series,
            cumulative,
            first.astype(np.int64),
            last.astype(np.int64),
            regions["population"].to_numpy(writable=True),
            regions["age_ifr"].to_numpy(writable=True),
            strata,
            self._surveys(regions),
        )

    def _surveys(self, regions: pl.DataFrame) -> Surveys:
        found = self.surveys.filter(pl.col("region").is_in(regions["region"].implode()))
        row = {name: number for number, name in enumerate(regions["region"])}
        return Surveys(
            np.array([row[name] for name in found["region"]], np.int64),
            found["date"].cast(pl.Int64).to_numpy(),
            found["corrected"].to_numpy(),
            found["variance"].to_numpy(),
        )
