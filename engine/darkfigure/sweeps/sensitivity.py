"""How far each estimate moves over the scenarios, and which settings move it."""

import math

import polars as pl

from .scenarios import Axis

_BATCH_ROWS = 1_500_000
_KEYS = ["region", "method"]


def _levels(axis: Axis, scenarios: pl.DataFrame) -> pl.Series:
    """Each scenario's value as a class. A sampled range is cut into about √n classes of equal size."""
    values = scenarios[axis.declared.key]
    ranks, classes = values.cast(pl.String).fill_null("").rank("dense"), max(math.isqrt(len(values)), 2)
    if axis.between and values.n_unique() > classes:
        return (values.rank("min") - 1).cast(pl.Int64) * classes // len(values)
    return ranks.cast(pl.Int64)


def _shares(rows: pl.DataFrame, totals: pl.DataFrame, axis: Axis, levels: pl.Series, sampled: bool) -> pl.DataFrame:
    """The first-order index Var(E[infections | setting]) / Var(infections)."""
    value, mean, count = pl.col("value"), pl.col("mean"), pl.col("count")
    classes = rows.with_columns(level=levels.gather(rows["scenario"])).group_by("cell", "level", maintain_order=True)
    means = classes.agg(mean=value.mean(), count=pl.len().cast(float)).group_by("cell")
    between = (count * (mean - (count * mean).sum() / count.sum()) ** 2).sum()
    effects = means.agg(between=between, classes=pl.len().cast(float), low=mean.min(), high=mean.max())
    share = pl.col("between") / pl.col("squares")
    if sampled:  # in a sample, chance alone gives every class a mean of its own
        share = 1 - (1 - share) * (pl.col("scenarios") - 1) / (pl.col("scenarios") - pl.col("classes"))
    return totals.join(effects, on="cell", how="left").select(
        *_KEYS,
        setting=pl.lit(axis.declared.key),
        share=pl.when(pl.col("maximum") > pl.col("minimum"), share.is_finite()).then(share.clip(0, 1).round(12)),
        low=pl.col("low") * pl.col("maximum"),
        high=pl.col("high") * pl.col("maximum"),
    )


def _batch(latest: pl.DataFrame, axes: list[Axis], levels: list[pl.Series], sampled: bool) -> list[pl.DataFrame]:
    infections = pl.col("infections")
    totals = latest.group_by("cell").agg(
        pl.col("region", "group", "method").first(),
        reported=pl.col("reported").median(),
        scenarios=infections.count().cast(pl.Int64),
        minimum=infections.min(),
        median=infections.median(),
        maximum=infections.max(),
    )
    # As shares of the largest, because the square of a runaway bound would overflow.
    rows = latest.select("cell", "scenario", value=infections / infections.max().over("cell")).drop_nulls()
    squares = rows.group_by("cell").agg(squares=((pl.col("value") - pl.col("value").mean()) ** 2).sum())
    both = totals.join(squares, on="cell", how="left")
    shares = pl.concat(_shares(rows, both, axis, own, sampled) for axis, own in zip(axes, levels, strict=True))
    shares = shares.sort(*_KEYS, "share", "setting", descending=[False, False, True, False], nulls_last=True)
    rank = pl.when(pl.col("share").is_not_null()).then(pl.int_range(1, pl.len() + 1).over(_KEYS))
    shares = shares.with_columns(pl.col("low", "high").round_sig_figs(12), rank=rank)
    leading = shares.filter(pl.col("rank") == 1, pl.col("share") > 0).select(*_KEYS, leading_setting="setting")
    return [totals.drop("cell").join(leading, on=_KEYS, how="left").sort(_KEYS), shares]


def sensitivity(
    latest: pl.LazyFrame,
    uses: pl.DataFrame,
    regions: list[str],
    axes: list[Axis],
    scenarios: pl.DataFrame,
    sampled: bool,
) -> dict[str, pl.LazyFrame]:
    """From each item's last windows, and which scenario `uses` which item; some regions at a time."""
    levels, step = [_levels(axis, scenarios) for axis in axes], max(_BATCH_ROWS // uses.height, 1)
    batches = []
    for at in range(0, len(regions), step):
        own = latest.filter(pl.col("region").is_in(regions[at : at + step]))
        rows = own.select("region", "group", "method", "item", "reported", "infections").collect(engine="streaming")
        rows = rows.with_columns(cell=pl.struct(_KEYS).rank("dense")).join(uses, on="item", maintain_order="left_right")
        batches.append(_batch(rows, axes, levels, sampled))
    summaries, shares = zip(*batches, strict=True)
    return {"summary": pl.concat(summaries).lazy(), "sensitivity": pl.concat(shares).lazy()}
