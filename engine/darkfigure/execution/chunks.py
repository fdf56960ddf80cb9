"""A chunk of work, and the one function that does it on a thread or on a cluster's worker."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from time import perf_counter

import numpy as np
import polars as pl

from ..assumptions import Assumptions
from ..configuration import value_of
from ..inputs.cleaning import Cleaned, clean
from ..methods import METHODS
from ..methods.base import Estimate, finish
from ..methods.rt import rt_table
from ..panel import Panel
from ..settings import Settings
from ..tables import Tables, table
from ..windows import Windows, make_windows

Seconds = defaultdict[str, float]  # by stage
DAILY = "daily tables"  # the item that makes counts, repairs and rt


@dataclass(frozen=True)
class Item:
    """One method under one set of assumptions."""

    name: str
    assumptions: Assumptions
    number: int | None = None  # in a sweep, where only estimates are kept


@dataclass(frozen=True)
class Chunk:
    panel: Panel  # as published
    items: list[Item]  # those that clean alike are adjacent
    latest_only: bool


@dataclass
class Outcome:
    tables: Tables
    seconds: Seconds


def cleaning_key(settings: Settings) -> tuple[object, ...]:
    return settings.clean, settings.cleaning if settings.clean else settings.cleaning.stale_days


def windows_key(settings: Settings) -> tuple[object, ...]:
    return settings.from_, settings.window, settings.step


def item_key(method: str, settings: Settings) -> tuple[object, ...]:
    """Equal for two settings under which the method gives the same estimates, on the same input."""
    own = [(key, value_of(settings, key)) for key in METHODS[method].depends(settings)]
    return method, cleaning_key(settings), windows_key(settings), settings.min_cases, settings.min_days, *own


@contextmanager
def timed(seconds: Seconds, stage: str) -> Iterator[None]:
    began = perf_counter()
    yield
    seconds[stage] += perf_counter() - began


def _estimates(parts: list[tuple[Item, Windows, Estimate]], panel: Panel) -> pl.DataFrame:
    """One table for all the items: building one each would cost a sweep more than its methods do."""
    region, start, end, reported = (
        np.concatenate([getattr(windows, name) for _, windows, _ in parts])
        for name in ("region", "start", "end", "reported")
    )
    infections, low, high, status = (
        np.concatenate([getattr(estimate, name) for _, _, estimate in parts])
        for name in ("infections", "low", "high", "status")
    )
    owner = np.repeat(np.arange(len(parts)), [len(windows) for _, windows, _ in parts])
    frame = table(
        region=panel.region_names(region),
        group=panel.group_names(region),
        method=pl.Series([item.name for item, _, _ in parts]).gather(owner),
        start=panel.dates(start),
        end=panel.dates(end),
        reported=np.where(panel.has("cases")[region], reported, np.nan),
        infections=infections,
        low=low,
        high=high,
        ascertainment=reported / infections,
        status=status,
    )
    if parts[0][0].number is None:
        return frame
    return frame.with_columns(item=pl.Series([item.number for item, _, _ in parts], dtype=pl.Int64).gather(owner))


def do_chunk(chunk: Chunk) -> Outcome:
    seconds: Seconds = defaultdict(float)
    pieces: dict[str, list[pl.DataFrame]] = {}
    parts: list[tuple[Item, Windows, Estimate]] = []
    key: object = None
    cleaned: Cleaned
    with np.errstate(all="ignore"):  # NaN stands for "no value" throughout, and becomes null in the tables
        for item in chunk.items:
            settings = item.assumptions.settings
            if key != cleaning_key(settings):
                with timed(seconds, "clean"):
                    key, cleaned, known_windows = cleaning_key(settings), clean(chunk.panel, settings), {}
            panel, tables = cleaned.panel, {}
            if item.name == DAILY:
                with timed(seconds, "rt"):
                    tables["rt"] = rt_table(panel, item.assumptions)
                with timed(seconds, "tables"):
                    tables |= {"counts": cleaned.counts(settings), "repairs": cleaned.repairs(settings)}
            else:
                with timed(seconds, item.name):
                    if windows_key(settings) not in known_windows:
                        known_windows[windows_key(settings)] = make_windows(panel, settings, chunk.latest_only)
                    windows = known_windows[windows_key(settings)]
                    estimate = finish(METHODS[item.name].run(panel, windows, item.assumptions), windows, settings)
                with timed(seconds, "tables"):
                    tables = estimate.details(estimate.status) if item.number is None else {}
                parts.append(
                    (item, windows, Estimate(estimate.infections, estimate.low, estimate.high, estimate.status))
                )
            for name, frame in tables.items():
                pieces.setdefault(name, []).append(frame)
        with timed(seconds, "tables"):
            tables = {name: pl.concat(frames) for name, frames in pieces.items()}
            if parts:
                estimates = tables["estimates"] = _estimates(parts, chunk.panel)
                starts = np.cumsum([0, *(len(windows) for _, windows, _ in parts)])
                latest = [start + windows.latest for start, (_, windows, _) in zip(starts, parts, strict=False)]
                tables["latest"] = estimates[np.concatenate(latest)]
    return Outcome(tables, seconds)
