"""Whole commands, from the start of the process to the last file."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import polars as pl

from darkfigure.assumptions import gamma_interval
from darkfigure.settings import Rt
from darkfigure.threads import allowed_threads

from . import baselines
from .timing import Race, command, in_turn, peak_bytes, seconds
from .workload import WINDOW, Workload

_SMALL_FILE = Path(__file__).parents[1] / "data" / "example.csv"
_PUBLISHED = ("--methods", "chao_lower,chao_upper,tanh_sir,depletion,detection_bound")


def _fresh(work: Workload, name: str) -> Path:
    shutil.rmtree(work.scratch / name, ignore_errors=True)
    return work.scratch / name


def _baseline_region(name: str, cases: np.ndarray, deaths: np.ndarray) -> pl.DataFrame:
    interval, cumulative = gamma_interval(Rt()), cases.cumsum()
    start = np.arange(2, len(cases) - WINDOW + 1)
    stop = start + WINDOW - 1
    reported = cumulative[stop] - cumulative[start - 1]
    columns: dict[str, Any] = {"region": name, "day": stop, "reported": reported}
    for bound in ("lower", "upper"):
        hidden, low, mean, high = baselines.chao_windows(cases, deaths, start, stop, bound == "upper", 1000)
        total = reported + hidden
        columns |= {f"chao_{bound}": total, f"{bound}_low": total + low - mean, f"{bound}_high": total + high - mean}
    fits = np.array([baselines.tanh_fit(cumulative[a : a + WINDOW] - cumulative[a - 1]) for a in start])
    columns["tanh_sir"] = reported * (1 + np.exp(2 * fits[:, 1] * np.tanh(fits[:, 2])))
    columns["detection_bound"] = baselines.detection_bound(cases, baselines.ratio_rt(cases, interval), WINDOW)[2:]
    columns["rt"] = baselines.cori(cases[None], interval)[0, 0, stop - 7]
    return pl.DataFrame(columns)


def _baseline_job(work: Workload, rows: np.ndarray) -> float:
    """Seconds for all regions: reading and `depletion` in full, and the rest scaled up from a sample by its days."""
    panel = work.panel

    def pooled() -> None:
        for file in work.files:
            pl.read_parquet(file).partition_by("region")
        for _, members in panel.members():
            cases = panel.daily("cases")[members, panel.first[members].min() : panel.last[members].max() + 1]
            rt = np.array([baselines.ratio_rt(series, gamma_interval(Rt())) for series in cases])
            baselines.depletion(rt, cases.cumsum(axis=1) / panel.population[members, None], WINDOW, 1000)

    def sampled() -> None:
        frames = [_baseline_region(panel.regions[row], work.series(row), work.series(row, "deaths")) for row in rows]
        pl.concat(frames).write_parquet(work.scratch / "baseline.parquet")

    windows = np.maximum(panel.last_report - panel.first - WINDOW, 0)
    with np.errstate(all="ignore"):
        return seconds(pooled) + seconds(sampled) * windows.sum() / windows[rows].sum()


def _against_baseline(work: Workload, rows: np.ndarray, folder: Path) -> tuple[str, bool]:
    firsts = {work.panel.regions[row]: int(work.panel.first[row] + work.panel.day_zero) for row in rows}
    end = (pl.col("day") + pl.col("region").replace_strict(firsts)).cast(pl.Date)
    theirs = pl.read_parquet(work.scratch / "baseline.parquet").with_columns(end=end).filter(pl.col("day") > 250)
    ours = pl.read_parquet(folder / "estimates.parquet").filter(method="chao_upper")
    both = theirs.join(ours, on=["region", "end"]).filter(pl.col("reported") > 0)
    gap = both.select((pl.col("infections") / pl.col("chao_upper") - 1).abs().median()).item()
    return f"the median of {both.height:,} Chao estimates differs by {gap:.0e}; kernels as above", gap < 1e-9


def whole_job(work: Workload) -> Iterator[Race]:
    most, rows = allowed_threads(), work.sample(8)
    counts = sorted({*range(1, min(most, 4) + 1), *(2**power for power in range(10) if 2**power < most), most})
    times, stages, theirs = {count: list[float]() for count in counts}, dict[int, list[Any]](), []
    job = ("run", *work.files, *_PUBLISHED, "--window", WINDOW, "--step", 1)
    command(*job, "--out", _fresh(work, "warm"))
    for _ in range(work.repeats):
        for count in counts:
            out = _fresh(work, f"threads-{count}")
            times[count].append(seconds(lambda: command(*job, "--out", out, "--threads", count)))  # noqa: B023
            stages.setdefault(count, []).append(json.loads((out / "run.json").read_text())["timings"])
        theirs.append(_baseline_job(work, rows))
    middle = {count: int(np.argsort(own)[len(own) // 2]) for count, own in times.items()}
    curve = {count: stages[count][at] | {"wall": times[count][at]} for count, at in middle.items()}
    agreement = _against_baseline(work, rows, work.scratch / "threads-1")
    beside = f"the baselines, scaled up from {len(rows)} regions"
    yield Race("The whole job, one thread", beside, times[1], theirs, 50, *agreement, details={"threads": curve})
    if most > 1:
        one, two = (pl.read_parquet(work.scratch / f"threads-{count}" / "estimates.parquet") for count in (1, 2))
        yield Race("The whole job, two threads", "one thread", times[2], times[1], 1.7, "identical", one.equals(two))


def sweep(work: Workload) -> Iterator[Race]:
    vary = {"deaths.ifr": "0.003:0.012:0.001", "rt.mean": "3.5:8:0.5", "detection_bound.removal_rate": "0.05:0.14:0.01"}
    flags = [text for key, values in vary.items() for text in ("--vary", f"{key}={values}")]
    first = [text for key, values in vary.items() for text in ("--set", f"{key}={values.partition(':')[0]}")]
    sides = [
        lambda: command("sweep", *work.files, *flags, "--out", _fresh(work, "sweep")),
        lambda: command("run", *work.files, *first, "--out", _fresh(work, "run")),
    ]
    sides[1]()
    times = in_turn(sides, work.repeats)
    scenario = pl.scan_parquet(work.scratch / "sweep" / "estimates.parquet").filter(scenario=0).drop("scenario")
    run = pl.read_parquet(work.scratch / "run" / "latest.parquet").sort("region", "method")
    same = scenario.sort("region", "method").collect().equals(run)
    yield Race("A sweep of 1,000 scenarios", "one run", *times, 100, "a scenario is identical to its run", same, True)


def _large_run(work: Workload, regions: int) -> dict[str, Any]:
    world, out, peak = work.scratch / f"world-{regions}", _fresh(work, "large"), []
    if not world.exists():
        command("simulate", "--regions", regions, "--days", 1150, "--out", world)
    if hasattr(os, "sync"):
        os.sync()  # so that no run pays for writing an earlier one's files
    wall = seconds(lambda: peak.append(peak_bytes("run", world / "counts.parquet", "--out", out, "--quiet")))
    assert pl.read_parquet(out / "latest.parquet")["region"].n_unique() == regions
    return json.loads((out / "run.json").read_text())["timings"] | {"wall": wall, "gib": peak[0] / 2**30}


def scale(work: Workload) -> Iterator[Race]:
    """The smaller run is timed before and after the larger, because a machine's speed drifts over minutes."""
    many, few = (100, 10) if work.quick else (33_000, 3_300)
    before, large, after = (_large_run(work, regions) for regions in (few, many, few))
    peaks = large["gib"], max(before["gib"], after["gib"])
    memory = f"peak memory {peaks[0]:.2f} and {peaks[1]:.2f} GiB, against a limit of 2"
    times, details = ([large["wall"]] * 2, [before["wall"], after["wall"]]), {"scale": [before, large, after]}
    yield Race(
        f"{many:,} regions × 1,150 days", f"{few:,} regions", *times, 11, memory, max(peaks) < 2, True, None, details
    )


def start_up(work: Workload) -> Iterator[Race]:
    job = ("run", _SMALL_FILE, "--out", work.scratch / "small")
    sides = [lambda: command(*job), lambda: subprocess.run([sys.executable, "-c", "import numba, polars"], check=True)]
    cold = {} if work.quick else {"NUMBA_CACHE_DIR": str(_fresh(work, "cache"))}
    first = seconds(lambda: command(*job, **cold))
    sides[0]()
    times = in_turn(sides, 3 * work.repeats)
    traced = [sys.executable, "-X", "importtime", "-m", "darkfigure", "--help"]
    imported = subprocess.run(traced, capture_output=True, text=True, check=True).stderr
    light = "numba" not in imported and "polars" not in imported
    details = {"compiling": first - median(times[0])}
    yield Race(
        "A small file, warm",
        "`import numba, polars`",
        *times,
        3,
        "`--help` imports neither",
        light,
        True,
        None,
        details,
    )
