"""The rows of every source, merged into one grid for each column."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from darkfigure_kernels import grid as kernels
from darkfigure_kernels.cleaning import LONGEST_PERIOD

from ..errors import InputError, listing
from ..panel import SERIES, day_date
from ..settings import Settings
from .grid import Grid
from .layouts import Rows
from .limits import MAX_CELLS, MAX_REGIONS, MAX_SPAN_DAYS
from .matching import match_names
from .places import describe_places
from .roles import Roles
from .source import ROW, Source

_ON_CONFLICT = {
    "refuse": kernels.REFUSE,
    "first": kernels.FIRST,
    "last": kernels.LAST,
    "max": kernels.LARGEST,
    "sum": kernels.ADD,
}
_BATCH_ROWS = 500_000


@dataclass
class Dated:
    """A source of counts, with its places and their first and last day numbers."""

    source: Source
    roles: Roles
    rows: Rows
    places: pl.DataFrame

    @property
    def defines_regions(self) -> bool:
        return bool({"cases", "deaths"} & set(self.rows.kinds))

    @property
    def publisher(self) -> str | None:
        return self.roles.format.title if self.roles.format else None


@dataclass
class Merged:
    places: pl.DataFrame  # a row of every grid: place, stratum, region, group, population, complete, first, last
    day_zero: int
    grids: dict[str, Grid]
    cumulative: dict[str, NDArray[np.bool_]]


def survey_places(source: Source, roles: Roles, rows: Rows, settings: Settings) -> Dated:
    day = pl.col("date").cast(pl.Int32)
    population = pl.col("population").max() if "population" in rows.frame.collect_schema() else pl.lit(None, pl.Float64)
    spans = rows.frame.group_by("key").agg(pl.col(ROW).min(), population=population, first=day.min(), last=day.max())
    found = spans.collect().sort(ROW, "key")
    if found.is_empty():
        raise source.error("has a header but no rows. Give a table with counts.")
    places = describe_places(source, roles, found["key"].to_list(), settings).hstack(found.drop("key", ROW))
    places = places.with_columns(
        population=pl.when(pl.col("population") > 0).then("population"), complete=roles.format is not None
    )
    if not places["region"].count():
        raise source.error("its column of places is empty. Fill it in, or name another with --column region=NAME.")
    return Dated(source, roles, rows, places.drop_nulls("region"))


def _attach(extra: Dated, places: pl.DataFrame) -> None:
    """A source without cases or deaths only adds columns to places that others have."""
    known = places.unique("place", maintain_order=True)
    owner = {name: place for place, name in match_names(known["place"], known["group"], extra.places["place"]).items()}  # type: ignore[arg-type]
    if unmatched := [name for name in extra.places["place"].unique(maintain_order=True) if name not in owner]:
        if set(unmatched) & set(places["region"]):  # the region is a sum of places, and these counts are its own
            owner |= {name: name for name in unmatched if name in places["region"]}
            unmatched = [name for name in unmatched if name not in owner]
        if unmatched:
            extra.source.notice(f"these names match no region and are left out: {listing(unmatched)}.")
    region_of = dict(known.select("place", "region").iter_rows())
    place = pl.col("place").replace_strict(owner, default=None, return_dtype=pl.String)
    extra.places = (
        extra.places.with_columns(place=place, group=pl.lit(None, pl.String), population=pl.lit(None, pl.Float64))
        .drop_nulls("place")
        .with_columns(region=pl.col("place").replace(region_of))
    )


def _all_places(sources: list[Dated]) -> pl.DataFrame:
    firsts = pl.col("region", "group", "population").drop_nulls().first()
    return (
        pl.concat([dated.places for dated in sources])
        .group_by("place", "stratum", maintain_order=True)
        .agg(firsts, pl.col("complete").all(), pl.col("first").min(), pl.col("last").max())
        .sort("region", "place", "stratum")
    )


def _check_size(sources: list[Dated], places: pl.DataFrame, first: int, last: int) -> None:
    names = listing(dated.source.name for dated in sources)
    if last - first > MAX_SPAN_DAYS:
        span = f"{day_date(first)} to {day_date(last)}"
        raise InputError(f"{names}: the dates run from {span}, over the limit of 100 years. Correct the mistyped one.")
    if places.height > MAX_REGIONS or places.height * (last - first) > MAX_CELLS:
        size = f"{places.height:,} regions over {last - first + 1:,} days"
        raise InputError(f"{names}: {size} are over the limit of {MAX_CELLS:,} region-days. Run them in parts.")


def _is_cumulative(dated: Dated, column: str, moves: NDArray[np.int64], settings: Settings) -> bool:
    """Whether the column holds running totals, from its name where its shape agrees, and never silently otherwise."""
    kind, source = dated.rows.kinds[column], dated.source
    if column == "rt" or dated.roles.format or kind == "daily":
        return kind == "cumulative"
    if column == "excess_deaths":
        return kind == "cumulative"
    rises, falls, slowdowns = (int(count) for count in moves)
    only_rises, wavers = falls <= 0.05 * (rises + falls), falls >= max(0.25 * (rises + falls), 3)
    flags = "Give --counts cumulative if they are running totals, or --counts daily if they are new counts."
    if settings.counts != "auto":
        return settings.counts == "cumulative" or (kind == "cumulative" and not wavers)
    if kind == "cumulative":
        if wavers and falls >= 8:
            raise source.error(f"the {column} are named as running totals, but fall {falls:,} times. {flags}")
        return True
    if kind == "unnamed":
        if not wavers and not (only_rises and rises >= 10):
            raise source.error(f"nothing shows what kind of counts these are. {flags}")
        source.notice(f"read as {'new counts' if wavers else 'running totals'}, going by their shape; see --counts.")
        return not wavers
    # Steady growth never falls either, but its steps keep growing too.
    if only_rises and rises >= 10 and slowdowns >= 2:
        raise source.error(f"the {column} almost never fall, as if they were running totals. {flags}")
    if only_rises and rises >= 3:
        source.notice(
            f"the {column} never fall, yet are read as new counts; if they are totals, give --counts cumulative."
        )
    return False


class _Merger:
    def __init__(self, sources: list[Dated], settings: Settings) -> None:
        self.settings = settings
        self.places = _all_places(sources)
        first, last = int(self.places["first"].min()), int(self.places["last"].max())  # type: ignore[arg-type]
        _check_size(sources, self.places, first, last)
        self.day_zero = first - LONGEST_PERIOD - 2
        self.shape = (self.places.height, last - self.day_zero + 1)
        self.grids: dict[str, Grid] = {}
        self.cumulative: dict[str, NDArray[np.bool_]] = {}
        self.owner: dict[str, NDArray[np.int64]] = {}  # the source that first gave each place this column

    def _fill(self, dated: Dated, keys: pl.Series) -> dict[str, Grid]:
        """The source's own grids, a row for each of its places."""
        grids = {column: Grid(dated.places["own"].n_unique(), self.shape[1]) for column in dated.rows.kinds}
        rows = dated.rows.frame.select(
            ROW,
            *grids,
            own=pl.col("key").replace_strict(keys, dated.places["own"], default=-1, return_dtype=pl.Int64),
            day=pl.col("date").cast(pl.Int64) - self.day_zero,
        )
        for batch in rows.collect_batches(chunk_size=_BATCH_ROWS):
            row, day = batch["own"].to_numpy(writable=True), batch["day"].to_numpy(writable=True)
            for column, grid in grids.items():
                values, cells = batch[column].to_numpy(writable=True), grid.open()
                if (at := kernels.place(row, day, values, _ON_CONFLICT[self.settings.duplicates], cells)) >= 0:
                    place = dated.places.filter(pl.col("own") == row[at])["place"][0]
                    problem = self._conflict(place, column, day[at], cells[row[at], day[at]], values[at])
                    if not dated.roles.format:
                        problem += (
                            " If a column tells the rows apart, name it with --column region=NAME or stratum=NAME."
                        )
                    raise dated.source.error(problem, batch[ROW][at])
        return grids

    def _conflict(self, place: str, column: str, day: int, one: float, other: float) -> str:
        return (
            f"{place} has two values of {column} on {day_date(self.day_zero + day)}: {one:.15g} and {other:.15g}. "
            "Remove one, or choose with --duplicates first, last, max or sum."
        )

    def add(self, sources: list[Dated], number: int) -> None:
        dated = sources[number]
        numbered = self.places.select("place", "stratum").with_row_index("target")
        dated.places = dated.places.join(numbered, on=["place", "stratum"], maintain_order="left")
        dated.places = dated.places.with_columns(own=pl.col("target").rank("dense").cast(pl.Int64) - 1)
        targets = np.unique(dated.places["target"].to_numpy()).astype(np.int64)
        step = _BATCH_ROWS // self.shape[1] + 1
        blocks = [slice(begin, begin + step) for begin in range(0, len(targets), step)]
        for column, own in self._fill(dated, dated.places["key"]).items():
            moves = sum(kernels.count_moves(own.open()[block]).sum(axis=0) for block in blocks)
            cumulative = _is_cumulative(dated, column, moves, self.settings)  # type: ignore[arg-type]
            dated.rows.kinds[column] = "cumulative" if cumulative else "daily"
            present = np.concatenate([~np.isnan(own.open()[block]).all(axis=1) for block in blocks])
            if column not in self.grids:
                self.cumulative[column], self.owner[column] = np.zeros(self.shape[0], bool), np.full(self.shape[0], -1)
                self.grids[column] = own if own.shape == self.shape else Grid(*self.shape)
            for block in blocks if self.grids[column] is not own else []:
                self._combine(
                    sources, number, column, targets[block][present[block]], own.open()[block][present[block]]
                )
            fresh = targets[present & (self.owner[column][targets] < 0)]
            self.cumulative[column][fresh], self.owner[column][fresh] = cumulative, number

    def _combine(
        self, sources: list[Dated], number: int, column: str, rows: NDArray[np.int64], values: NDArray[np.float64]
    ) -> None:
        dated, cells, owner = sources[number], self.grids[column].open(), self.owner[column][rows]
        cumulative, keep = dated.rows.kinds[column] == "cumulative", np.ones(len(rows), bool)
        for earlier in np.unique(owner[owner >= 0]):
            other, shared = sources[earlier], owner == earlier
            rivals = bool(other.publisher and dated.publisher and other.publisher != dated.publisher)
            if rivals:  # two publishers never agree day by day, so one series is used whole
                keep &= ~shared
                text = f"{other.source.name} runs at least as late, so its {column} are used where both have them."
                if f"{dated.source.name}: {text}" not in dated.source.notices:
                    dated.source.notice(text)
            elif (other.rows.kinds[column] == "cumulative") != cumulative:
                place = self.places["place"][int(rows[shared][0])]
                problem = f"of this and {other.source.name}, one has new {column} for {place} and one running totals."
                raise dated.source.error(f"{problem} Leave one out, or rename the region.")
        row, day = np.repeat(rows[keep], self.shape[1]), np.tile(np.arange(self.shape[1]), keep.sum())
        flat = values[keep].ravel()
        if (at := kernels.place(row, day, flat, _ON_CONFLICT[self.settings.duplicates], cells)) >= 0:
            place, other = self.places["place"][int(row[at])], sources[self.owner[column][row[at]]]
            problem = self._conflict(place, column, day[at], cells[row[at], day[at]], flat[at])
            raise dated.source.error(f"disagrees with {other.source.name}. {problem}")


def merge(sources: list[Dated], settings: Settings) -> Merged:
    if defining := [dated for dated in sources if dated.defines_regions]:
        places = _all_places(defining)
        for extra in sources:
            if not extra.defines_regions:
                _attach(extra, places)
    sources = [dated for dated in sources if dated.places.height]
    if len({dated.publisher for dated in sources} - {None}) > 1:
        sources.sort(key=lambda dated: -dated.places["last"].max())  # type: ignore[operator]
    merger = _Merger(sources, settings)
    for number in range(len(sources)):
        merger.add(sources, number)
    grids = {column: merger.grids[column] for column in SERIES if column in merger.grids}
    return Merged(merger.places, merger.day_zero, grids, merger.cumulative)
