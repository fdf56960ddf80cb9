"""What estimates are scored against: for a region and a day, the infections up to then."""

import logging
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import polars as pl

from ..inputs import cells
from ..inputs.dataset import Dataset
from ..inputs.files import open_sources
from ..inputs.source import as_text
from ..panel import SURVEY_LAG_DAYS, TRUTH
from ..settings import Settings
from ..text import counted

LAST_BEFORE_OMICRON = date(2021, 12, 19)  # after it, repeat infections part prevalence from infections
_TRUTH_STEP_DAYS, _LEAST_TRUTH = 28, 1000
log = logging.getLogger("darkfigure")


def _with_regions(targets: pl.DataFrame, dataset: Dataset) -> pl.DataFrame:
    """Those that fall within their region's days, with its row in the dataset."""
    regions = dataset.regions.select("region", "group", "population", "first", "last").with_row_index("row")
    inside = pl.col("date").cast(pl.Int32).is_between("first", "last") & (pl.col("date") <= dataset.span[1])
    return targets.join(regions, on="region").filter(inside).drop("first", "last").sort("row", "date", "study", "truth")


def survey_targets(dataset: Dataset, since: date | None, until: date | None, quiet: bool = False) -> pl.DataFrame:
    surveys, midpoint = dataset.surveys, pl.col("date") + timedelta(SURVEY_LAG_DAYS)
    if until is None and surveys.filter(midpoint.is_between(since or date(2020, 1, 1), LAST_BEFORE_OMICRON)).height:
        until = LAST_BEFORE_OMICRON
    kept = surveys.filter(pl.col("prevalence") > 0, midpoint.is_between(since or date.min, until or date.max))
    targets = _with_regions(kept.with_columns(truth="corrected"), dataset).drop_nulls("population")
    if (left_out := surveys.height - targets.height) and not quiet:
        late = f", a midpoint after {until}" if until else ""
        reasons = f"a prevalence of 0{late}, no population, or a date outside the period"
        log.info("Note: left out %s with %s.", counted(left_out, "survey"), reasons)
    return targets.with_columns(truth=pl.col("corrected") * pl.col("population"))


def simulated_targets(inputs: Sequence[Any], dataset: Dataset, settings: Settings) -> pl.DataFrame | None:
    """Every four weeks back from each region's last day, where the inputs hold true infections."""
    frames = [
        source.frame.select(
            region=as_text(source.column("region"), source.dtype("region")),
            date=cells.dates(source, "date", settings),
            truth=cells.numbers(source, TRUTH, settings),
        )
        for given in inputs
        for source in open_sources(given, settings)
        if {"region", "date", TRUTH} <= set(source.headers)
    ]
    if not frames:
        return None
    totals = pl.concat(frames).sort("region", "date").with_columns(pl.col("truth").cum_sum().over("region"))
    due = (pl.col("date").max().over("region") - pl.col("date")).dt.total_days() % _TRUTH_STEP_DAYS == 0
    targets = totals.filter(due, pl.col("truth") >= _LEAST_TRUTH).with_columns(study=pl.lit("truth"))
    return _with_regions(targets.collect(), dataset)
