"""What `check` says: how each file was read, and what cleaning would do to it."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from ..settings import Settings
from ..text import columns, counted, readable
from .cleaning import clean
from .dataset import Dataset
from .reading import inspect_inputs

_BLOCK, _SHOWN = 200, 10


def _totals_and_repairs(dataset: Dataset, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Each region's totals, the number of repairs of each kind, and the largest ones."""
    totals, kinds, largest, regions = [], [], [], dataset.regions.height
    size = (pl.col("after").fill_null(0) - pl.col("before").fill_null(0)).abs()
    for first in range(0, regions, _BLOCK):
        rows = np.arange(first, min(first + _BLOCK, regions))
        with np.errstate(all="ignore"):
            cleaned = clean(dataset.panel(rows), settings)
        panel, repairs = cleaned.panel, cleaned.repairs(settings)
        sums = {name: np.where(panel.has(name), panel.daily(name).sum(axis=1), np.nan) for name in ("cases", "deaths")}
        labels = {"region": panel.regions, "first": panel.dates(panel.first), "last": panel.dates(panel.last)}
        totals.append(pl.DataFrame(labels | sums | {"population": panel.population}, nan_to_null=True))
        kinds.append(repairs.group_by("column", "kind").agg(regions=pl.col("region").n_unique(), days=pl.len()))
        largest.append(repairs.filter(pl.col("column") != "tests").top_k(_SHOWN, by=size))
    return (
        pl.concat(totals).sort("cases", "region", descending=[True, False], nulls_last=True),
        pl.concat(kinds).group_by("column", "kind").sum().sort("column", "kind"),
        pl.concat(largest).sort(-size, "region", "date").head(_SHOWN),
    )


def _exact(value: object) -> object:
    return "-" if value is None else f"{value:,.0f}" if isinstance(value, float | int) else value


def _table(frame: pl.DataFrame) -> str:
    left = [at for at, dtype in enumerate(frame.dtypes) if not dtype.is_numeric()]
    return columns(frame.columns, ([_exact(value) for value in row] for row in frame.iter_rows()), left)


def describe_inputs(inputs: Sequence[str], settings: Settings) -> str:
    dataset, descriptions = inspect_inputs(inputs, settings, {}, need_cases=False)
    parts = ["\n  ".join([name, *notes]) for name, notes in descriptions.items()]
    if dataset is None:
        return "\n\n".join(parts)
    notices = dataset.notices + ["No column of cases was found; name it with --column cases=NAME."] * (
        "cases" not in dataset.columns
    )
    parts.append("\n".join(f"Note: {notice}" for notice in notices))
    totals, kinds, largest = _totals_and_repairs(dataset.within(settings), settings)
    most = f"; the {_SHOWN} with most" if totals.height > _SHOWN else ""
    parts.append(f"{counted(totals.height, 'region')}, {readable(totals['cases'].sum())} cases{most}:")  # type: ignore[arg-type]
    parts[-1] += "\n" + _table(totals.head(_SHOWN))
    if kinds.height:
        parts += [f"Cleaning would repair:\n{_table(kinds)}", f"The largest repairs:\n{_table(largest)}"]
    else:
        parts.append("Nothing would be repaired.")
    return "\n\n".join(filter(None, parts))
