"""Error factor, bias, coverage and width, from estimates beside their targets."""

import polars as pl

from ..text import columns, markdown, readable

_LEGEND = (
    "error factor: exp of the mean |log(estimate/target)|; 1 is perfect. bias: the geometric mean of estimate/target.\n"
    "coverage: the share of targets inside the 95% interval. width: the median of high/low."
)


def score(compared: pl.DataFrame, by: str) -> pl.DataFrame:
    """Over the targets that have an estimate, whatever its status."""
    error = pl.when(pl.col("infections") > 0).then((pl.col("infections") / pl.col("truth")).log())
    scores = compared.group_by(pl.col(by).fill_null("(no group)"), "method").agg(
        targets=pl.len(),
        scored=error.count(),
        error_factor=error.abs().mean().exp(),
        bias=error.mean().exp(),
        coverage=pl.when(pl.col("low").is_not_null()).then(pl.col("truth").is_between("low", "high")).mean(),
        width=(pl.col("high") / pl.col("low")).median(),
    )
    return scores.filter(pl.col("scored") > 0).sort(by, "method")


def show_scores(scores: pl.DataFrame, form: str) -> str:
    if form == "csv":
        return scores.write_csv(float_precision=4).rstrip()
    rows = [
        [
            *(part, method, f"{scored:,} of {targets:,}", f"{error:.2f}" if error < 10 else readable(error)),
            *(readable(bias), "-" if coverage is None else f"{coverage:.0%}", readable(width)),
        ]
        for part, method, targets, scored, error, bias, coverage, width in scores.iter_rows()
    ]
    header = [scores.columns[0], "method", "scored", "error factor", "bias", "coverage", "width"]
    return markdown(header, rows) if form == "markdown" else f"{columns(header, rows, left=(0, 1))}\n\n{_LEGEND}"
