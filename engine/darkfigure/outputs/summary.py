"""The few lines that a run or a sweep ends with."""

import textwrap
from typing import Any

import polars as pl

from ..panel import TRUTH
from ..status import Status
from ..text import columns, counted, readable
from .stored import Stored

_SHOWN = 10
SIMULATED = (
    "These counts are SIMULATED, so the true infections are known. Give a file of real counts to estimate those."
)


def latest_with_truth(stored: Stored) -> pl.DataFrame:
    """Each region's last window, most cases first."""
    latest = stored.tables["latest"]
    if "truth" in stored.tables:
        windows = latest.select("region", "start", "end").unique()
        inside = windows.join(stored.tables["truth"], on="region").filter(pl.col("date").is_between("start", "end"))
        latest = latest.join(inside.group_by("region").agg(truth=pl.col(TRUTH).sum()), on="region", how="left")
    return latest.sort("reported", "region", descending=[True, False], nulls_last=True).collect()


def basis_of_combined(stored: Stored) -> str:
    """Which calibration and surveys `combined` rests on."""
    if "combined" not in stored.tables:
        return ""
    preset, anchored = pl.col("preset").max(), pl.col("surveys").max()
    name, surveys = stored.tables["combined"].select(preset, anchored).collect(engine="streaming").row(0)
    anchors = " It is anchored to your surveys." if surveys else ""
    if name is None:
        return f"combined uses no preset here.{anchors}"
    return (
        f"combined uses the preset {name}, calibrated to what serosurveys see: somewhat below true infections.{anchors}"
    )


def _per_case(infections: float | None, reported: float | None) -> str:
    return readable(infections / reported) if infections and reported else "-"


def _headline_table(rows: pl.DataFrame) -> str:
    truth = ["truth"] if "truth" in rows.columns else []

    def cells(row: dict[str, Any]) -> list[str]:
        interval = f"{readable(row['low'])} to {readable(row['high'])}" if row["low"] is not None else "-"
        numbers = [readable(row[name]) for name in ("reported", *truth, "infections")]
        return [row["region"][:40], *numbers, interval, _per_case(row["infections"], row["reported"]), row["status"]]

    header = ["region", "reported", *truth, "infections", "95% interval", "per case", "status"]
    return columns(header, map(cells, rows.head(_SHOWN).iter_rows(named=True)), left=(0, len(header) - 1))


def _method_table(latest: pl.DataFrame, methods: list[str]) -> str:
    rows = []
    for method in methods:
        own = latest.filter(method=method)
        counts = own["status"].value_counts().sort("count", "status", descending=[True, False])
        statuses = ", ".join(f"{status} {count:,}" for status, count in counts.head(3).iter_rows())
        ratio = own.select((pl.col("infections") / pl.col("reported")).median()).item()
        rows.append(
            [method, f"{own['infections'].count():,}", readable(ratio), statuses + ", ..." * (counts.height > 3)]
        )
    if "truth" in latest.columns:
        rows.append(
            ["(truth)", "", readable(latest.select((pl.col("truth") / pl.col("reported")).median()).item()), ""]
        )
    return columns(["method", "estimates", "median per case", "statuses"], rows, left=(0, 3))


def _run_summary(stored: Stored) -> list[str]:
    latest, settings = latest_with_truth(stored), stored.record["settings"]
    headline = latest.filter(method=stored.headline)
    repairs = stored.tables["repairs"].select(pl.len()).collect().item()
    cleaning = (
        f"Cleaning changed {counted(repairs, 'daily value')}." if settings["clean"] else "Counts are as published."
    )
    window = f"last {settings['window']} days" if settings["window"] else "whole series"
    most = f", for the {_SHOWN} with most cases" if headline.height > _SHOWN else ""
    parts = [
        f"{counted(headline.height, 'region')}, to {latest['end'].max()!s}. {cleaning}",
        f"Infections by {stored.headline} over each region's {window}{most}:\n{_headline_table(headline)}",
        _method_table(latest, stored.record["methods"]),
    ]
    shown = set(headline["status"].head(_SHOWN)) - {"ok"}
    notes = [basis_of_combined(stored), *(f"{s.label}: {s.meaning}" for s in Status if s.label in shown)]
    if Status.BEYOND_CALIBRATION.label in shown and str(latest["end"].max()) > stored.record["calibrated_to"]:
        notes.append(f"For estimates within the calibration, give --to {stored.record['calibrated_to']}.")
    return [*parts, "\n".join(textwrap.fill(note, 120) for note in notes if note)]


def mean_shares(stored: Stored) -> pl.DataFrame:
    """Each setting's share of each method's variance, averaged over regions, largest first."""
    shares = stored.tables["sensitivity"].group_by("method", "setting").agg(pl.col("share").mean())
    return shares.sort("share", "method", "setting", descending=[True, False, False], nulls_last=True).collect()


def _sweep_summary(stored: Stored) -> list[str]:
    summary, shares, rows = stored.tables["summary"].collect(), mean_shares(stored), []
    for method in stored.record["methods"]:
        spread = summary.filter(method=method).select((pl.col("maximum") / pl.col("minimum")).median()).item()
        ranked = shares.filter(pl.col("method") == method, pl.col("share") >= 0.005).head(4)
        settings = ", ".join(f"{setting} {share:.0%}" for _, setting, share in ranked.iter_rows())
        rows.append([method, readable(spread), settings or "-"])
    sweep, presets = stored.record["sweep"], stored.record["preset"]
    return [
        f"{counted(sweep['scenarios'], 'scenario')} over {', '.join(sweep['vary'])}; "
        f"{counted(summary['region'].n_unique(), 'region')}.",
        columns(["method", "highest/lowest", "share of the variance"], rows, left=(0, 2)),
        "The ratio is the median region's, and the shares are means over regions, in each one's last window."
        + (f"\nPreset: {presets}." if presets and "combined" in stored.record["methods"] else ""),
    ]


def summarise(stored: Stored) -> str:
    parts = _sweep_summary(stored) if stored.is_sweep else _run_summary(stored)
    return "\n\n".join(filter(None, [SIMULATED * stored.record["simulated"], *parts]))
