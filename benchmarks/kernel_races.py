"""Each kernel beside its baseline, on one core."""

import shutil
import subprocess
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from darkfigure.assumptions import gamma_interval
from darkfigure.settings import Rt
from darkfigure_kernels import bootstrap, cori, renewal, tanh_fit
from darkfigure_kernels.compiling import Floats

from . import baselines
from .timing import Race, in_turn, seconds
from .workload import WINDOW, Workload

_DRAWS = 1000


def _bootstrap(work: Workload, name: str, series: list[tuple[Floats, Floats]], target: float) -> Race:
    """Both bounds, with an interval for each 90-day window a week apart."""
    jobs, found = [], dict[str, Any]()
    for cases, deaths in series:
        start = np.arange(2, len(cases) - WINDOW + 1, 7)
        jobs += [(cases, deaths, start, start + WINDOW - 1, upper) for upper in (False, True)]

    def ours() -> None:
        first, keys = np.array([2]), np.array([1], np.uint64)
        found["ours"] = [
            bootstrap.excess_intervals(
                cases[None], deaths[None], first, keys, 0, np.array([0, len(a)]), a, b, (upper, True, True), _DRAWS
            )
            for cases, deaths, a, b, upper in jobs
        ]

    def theirs() -> None:
        found["theirs"] = [baselines.chao_windows(*job, _DRAWS) for job in jobs]

    ours()
    times = in_turn([ours, theirs], work.repeats)
    (low, _, high), (hidden, their_low, _, their_high) = np.vstack(found["ours"]).T, np.hstack(found["theirs"])
    wide = their_high - their_low > 20
    gaps = np.array([hidden + low - their_low, hidden + high - their_high])[:, wide] / (their_high - their_low)[wide]
    gap = float(np.median(np.abs(gaps)))  # Monte Carlo error alone gives 0.02 for a normal sum
    agreement = f"the intervals' ends differ by a median {gap:.1%} of their width"
    days = 2 * sum(len(cases) for cases, _ in series)
    return Race(name, "`Generator.multinomial`", *times, target, agreement, gap < 0.035, items=(days * _DRAWS, "draw"))


def bootstraps(work: Workload) -> Iterator[Race]:
    real = [(work.series(row), work.series(row, "deaths")) for row in work.sample(16)]
    yield _bootstrap(work, f"Chao bootstrap, {len(real)} regions", real, 40)
    random, wave = np.random.default_rng(0), np.sin(np.linspace(0, 14, 1150)) ** 2
    rates = [wave * top for top in np.linspace(4, 22, len(real))]
    county = [(np.minimum(random.poisson(rate), 30.0), random.poisson(rate / 70).astype(float)) for rate in rates]
    yield _bootstrap(work, "Chao bootstrap, 0 to 30 cases a day", county, 15)


def fits(work: Workload) -> Iterator[Race]:
    panel, rows, found = work.panel, work.sample(8), dict[str, Any]()
    cumulative = panel.daily("cases").cumsum(axis=1)
    starts = [np.arange(panel.first[row], panel.last_report[row] - WINDOW + 2) for row in rows]
    region, start = np.repeat(rows, [len(own) for own in starts]), np.concatenate(starts)

    def ours() -> None:
        found["ours"] = tanh_fit.fit_windows(cumulative, region, start - 1, start, start + WINDOW - 1)[0]

    def theirs() -> None:
        counts = (cumulative[r, a : a + WINDOW] - cumulative[r, a - 1] for r, a in zip(region, start, strict=True))
        found["theirs"] = np.array([baselines.tanh_fit(window) for window in counts])

    ours()
    times = in_turn([ours, theirs], work.repeats)
    error, their_error = found["ours"][tanh_fit.SQUARED_ERROR], found["theirs"][:, 3]
    converged = np.isfinite(their_error)
    share = np.mean(error[converged] <= 1.001 * their_error[converged] + 1e-6)
    agreement = f"squared error within 0.1% or better in {share:.2%} of the {converged.sum():,} that SciPy fits"
    name = f"tanh fits, all 90-day windows of {len(rows)} regions"
    yield Race(name, "`curve_fit` with a Jacobian", *times, 300, agreement, share >= 0.99, items=(len(start), "fit"))


def _our_rt(cases: Floats, interval: Floats) -> Floats:
    first, last = np.zeros(len(cases), np.int64), np.full(len(cases), cases.shape[1] - 1)
    return cori.posterior(cases, renewal.convolve(cases, interval), first, last, 7, 1.0, 0.2)[:3, :, 7:]


def _agreement(ours: Floats, theirs: Floats, tolerance: float) -> tuple[str, bool]:
    gap = np.nanmax(np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1))
    return f"equal to {gap:.0e}", bool(gap < tolerance)


def _epiestim(work: Workload, cases: Floats, interval: Floats) -> Iterator[Race]:
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(EpiEstim)"], capture_output=True).returncode
    ):
        print("EpiEstim is not installed, so it is left out.")
        return
    pl.DataFrame(cases.T).write_csv(work.scratch / "cases.csv")
    np.savetxt(work.scratch / "interval.txt", interval)
    script, times = ["Rscript", Path(__file__).parent / "epiestim.R", work.scratch], []
    for _ in range(work.repeats):
        times.append(
            (
                seconds(partial(_our_rt, cases, interval)),
                float(subprocess.check_output(script, stderr=subprocess.DEVNULL)),
            )
        )
    theirs = pl.read_csv(work.scratch / "rt.csv", null_values="NA").to_numpy().T
    agreement = _agreement(_our_rt(cases, interval).reshape(3, -1), theirs, 1e-6)
    ours_seconds, their_seconds = map(list, zip(*times, strict=True))
    yield Race(f"Rt with quantiles, {len(cases)} regions", "EpiEstim", ours_seconds, their_seconds, 300, *agreement)


def renewals(work: Workload) -> Iterator[Race]:
    panel, interval = work.panel, gamma_interval(Rt())
    days = int(np.median(panel.last_report - panel.first))  # so that neither side is timed on padding
    cases = np.array(
        [
            panel.daily("cases")[row, first : first + days]
            for row, first in enumerate(panel.first)
            if first + days <= panel.shape[1]
        ]
    )
    sides = [partial(side, cases, interval) for side in (_our_rt, baselines.cori)]
    agreement, items = _agreement(sides[0](), sides[1](), 1e-6), (cases.size, "rt")
    yield Race(
        "Rt with quantiles", "NumPy with `gammaincinv`", *in_turn(sides, work.repeats), 3, *agreement, items=items
    )
    if not work.quick:
        yield from _epiestim(work, cases[len(cases) // 16 :: len(cases) // 8].copy(), interval)

    sides = [partial(side, cases, interval) for side in (renewal.convolve, *baselines.CONVOLUTIONS.values())]
    ours, *others = in_turn(sides, 5 * work.repeats)
    best = int(np.argmin(np.median(others, axis=1)))
    beside = f"`{list(baselines.CONVOLUTIONS)[best]}`, the best of {len(others)}"
    yield Race(
        "Renewal convolution",
        beside,
        ours,
        others[best],
        2,
        *_agreement(sides[0](), sides[best + 1](), 1e-6),
        items=(cases.size, "convolution"),
    )
