"""The rows that figures draw. Each dataset has a `key`, a region or a group, whose rows are adjacent."""

from collections.abc import Callable

import numpy as np
import polars as pl

from ..panel import TRUTH
from .stored import Stored
from .summary import mean_shares

BY_GROUP = ("pool", "pool_line")
_WINDOWS, _CURVE_DAYS, _ROUGH_DAYS, _POOL_POINTS = 80, 150, 400, 3000  # the most that a figure is given
Rows = Callable[..., pl.DataFrame]


def _thin(frame: pl.DataFrame, keys: list[str], most: int) -> pl.DataFrame:
    """At most `most` evenly spaced rows, the last included, from each run of equal keys."""
    changes = frame.select(pl.any_horizontal(pl.col(keys).ne_missing(pl.col(keys).shift(-1)))).to_series()
    ends = np.flatnonzero(changes.to_numpy())
    sizes = np.diff(ends, prepend=-1)
    strides = -(-sizes // most)
    kept = -(-sizes // strides)
    from_end = np.repeat(kept.cumsum(), kept) - 1 - np.arange(kept.sum())
    return frame[np.repeat(ends, kept) - from_end * np.repeat(strides, kept)]


def _counts(stored: Stored, rows: Rows) -> pl.DataFrame:
    names = [name for name in ("cases", "deaths") if name in stored.tables["counts"].collect_schema()]
    counts, repairs = rows("counts", "date", *names), rows("repairs", "date", "column", "before")
    for name in names:
        own = repairs.filter(column=name).select("key", "date", "before", repaired=True)
        counts = counts.join(own, on=["key", "date"], how="left", maintain_order="left")
        published = pl.when("repaired").then("before").otherwise(name).alias(f"published_{name}")
        counts = counts.with_columns(published).drop("before", "repaired")
    return counts


def _estimates(stored: Stored, rows: Rows, people: pl.DataFrame) -> pl.DataFrame:
    estimates = rows("estimates", "method", "start", "end", "reported", "infections", "low", "high")
    estimates = _thin(estimates, ["key", "method"], _WINDOWS).join(people, on="key", how="left", maintain_order="left")
    # A value that cannot be true would flatten every other line.
    ceiling = pl.max_horizontal(pl.coalesce("population", 1000 * pl.col("reported")), "reported")
    possible = pl.when(pl.col("infections") <= ceiling).then(pl.col("infections", "low", "high"))
    estimates = estimates.with_columns(possible).drop("population")
    windows = estimates.filter(method=stored.headline).select("key", "start", "end", "reported")
    lines = [windows.with_columns(method=pl.lit("reported"), infections="reported")]
    if "truth" in stored.tables:
        days = windows.join(rows("truth", "date", TRUTH), on="key", maintain_order="left")
        inside = days.filter(pl.col("date").is_between("start", "end")).group_by(windows.columns, maintain_order=True)
        lines.append(inside.agg(infections=pl.col(TRUTH).sum().cast(float)).with_columns(method=pl.lit("truth")))
    return pl.concat([estimates, *lines], how="diagonal").drop("start").sort("key", maintain_order=True)


def _surveys(rows: Rows, counts: pl.DataFrame, people: pl.DataFrame) -> pl.DataFrame:
    so_far = counts.select("key", "date", reported=pl.col("cases").fill_null(0).cum_sum().over("key"))
    surveys = rows("surveys", "date", "study", "corrected", "standard_error").join(people, on="key")
    share, margin, population = pl.col("corrected"), 1.96 * pl.col("standard_error"), pl.col("population")
    scaled = {"infections": share, "low": (share - margin).clip(0), "high": share + margin}
    surveys = surveys.select("key", "date", "study", **{name: value * population for name, value in scaled.items()})
    return surveys.join(so_far, on=["key", "date"]).rename({"date": "end"}).sort("key", "end")


def _pools(stored: Stored, regions: list[str]) -> dict[str, pl.DataFrame]:
    groups = stored.tables["latest"].filter(pl.col("region").is_in(regions)).select("group").unique().collect()
    wanted = pl.col("group").is_in(groups["group"].drop_nulls().implode())
    points = stored.tables["depletion_daily"].filter(wanted).drop("region").rename({"group": "key"})
    sizes = points.group_by("key").len().collect(engine="streaming")
    # Thinned while it is scanned, because one group may have millions of points.
    stride = pl.col("key").replace_strict(sizes["key"], sizes["len"] // _POOL_POINTS + 1, return_dtype=pl.UInt64)
    points = points.filter(pl.col("rt").hash(0) % stride == 0) if sizes.height else points
    pool = points.collect(engine="streaming").with_columns(pl.col("fitted").cast(float)).sort("key", "date")
    fits = stored.tables["depletion"].filter(wanted, method="depletion").sort("end", "start").collect()
    fits = fits.unique("group", keep="last").select("intercept", "ascertainment", key="group")
    ends = pool.filter(fitted=1).group_by("key").agg(pl.col("cumulative_share").sort().gather([0, -1]))
    line = ends.explode("cumulative_share").join(fits, on="key").sort("key", "cumulative_share")
    relative = pl.col("intercept") - pl.col("cumulative_share") / pl.col("ascertainment")
    return {"pool": pool, "pool_line": line.select("key", "cumulative_share", relative=relative).drop_nulls()}


def datasets(stored: Stored, regions: list[str]) -> dict[str, pl.DataFrame]:
    """For these regions; a dataset is absent if its method did not run."""
    tables = stored.tables

    def rows(table: str, *columns: str | pl.Expr) -> pl.DataFrame:
        own = tables[table].filter(pl.col("region").is_in(regions))
        return own.select(pl.col("region").alias("key"), *columns).collect(engine="streaming")

    if stored.is_sweep:
        return {
            "spread": rows("summary", "method", "reported", "minimum", "median", "maximum").drop_nulls("median"),
            "effects": rows("sensitivity", "method", "setting", "share", "low", "high").drop_nulls("low"),
            "shares": mean_shares(stored).with_columns(pl.col("share").fill_null(0), key=pl.lit("")),
        }
    people = _thin(rows("counts", "population"), ["key"], 1)
    found = {"counts": _counts(stored, rows), "estimates": _estimates(stored, rows, people)}
    rt = _thin(rows("rt", "method", "date", "rt", "low", "high"), ["key", "method"], _ROUGH_DAYS)
    found["rt"] = rt.filter(method="cori").drop("method").with_columns(ratio=rt.filter(method="ratio")["rt"])
    if "surveys" in tables and not (stored.record["settings"]["window"] or stored.record["settings"]["from"]):
        found["surveys"] = _surveys(rows, found["counts"], people)  # they see everything since the first day
    if "tanh_sir_daily" in tables:
        curves = rows("tanh_sir_daily", "date", "origin", "reported", "fitted", "rate", "undetected", "total")
        found["tanh"] = _thin(curves, ["key", "origin"], _CURVE_DAYS)
        fitted = curves.select("key", "date", fitted=1.0)
        found["counts"] = found["counts"].join(fitted, on=["key", "date"], how="left", maintain_order="left")
    if "detection_bound_daily" in tables:
        found["bound"] = _thin(
            rows("detection_bound_daily", "date", "reported", "detection_bound"), ["key"], _ROUGH_DAYS
        )
    if "depletion_daily" in tables:
        found |= _pools(stored, regions)
    return found
