"""One SIR wave fitted to cumulative cases: Melis and Littera 2021, doi 10.1016/j.ijid.2021.01.010."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from darkfigure_kernels import tanh_fit
from darkfigure_kernels.compiling import Codes, Floats, Ints
from darkfigure_kernels.sums import moving_mean
from darkfigure_kernels.waves import peak_constants, wave_starts

from ..assumptions import Assumptions
from ..panel import Panel
from ..settings import Settings
from ..status import Status
from ..tables import Tables, first_status, table
from ..windows import Windows, offsets_of
from .base import Estimate, Method, student_t
from .rt import interval_keys
from .tanh_curve import Curves, total_infected


@dataclass(frozen=True)
class Spans:
    """Stretches of days to fit, each with the day from which its time and counts are measured."""

    region: Ints
    origin: Ints
    start: Ints
    stop: Ints

    def take(self, rows: Ints) -> "Spans":
        return Spans(self.region[rows], self.origin[rows], self.start[rows], self.stop[rows])


@dataclass(frozen=True)
class Fits:
    spans: Spans
    curves: Curves
    reported: Floats
    r0: Floats
    total: Floats
    margin: Floats
    error: Floats  # root mean squared, over reported
    has_peak: Codes
    status: Codes


def _whole_windows(panel: Panel, windows: Windows, settings: Settings) -> Spans:
    region = windows.region
    origin = windows.start - 1
    if not windows.sliding and settings.tanh_sir.origin:
        origin = np.full(len(windows), panel.column_of(settings.tanh_sir.origin))
    elif not windows.sliding:
        origin = np.maximum(origin, panel.first_positive("cases")[region] - 1)
    return Spans(region, origin, np.maximum(windows.start, origin + 1), windows.stop)


def _split(panel: Panel, whole: Spans, settings: Settings) -> tuple[Spans, Ints]:
    """Each window cut at its troughs, and the window that each piece belongs to."""
    smooth = moving_mean(panel.daily("cases"), panel.first, panel.last_report, 10, 10)
    starts = wave_starts(
        smooth, panel.first, panel.last_report, settings.tanh_sir.wave_depth, settings.tanh_sir.wave_least
    )
    days, shortest = panel.shape[1], max(settings.min_days, 4)
    cuts, base = np.append(np.flatnonzero(starts), 0), whole.region * days
    first_cut = np.searchsorted(cuts[:-1], base + whole.start + shortest)
    pieces = np.maximum(np.searchsorted(cuts[:-1], base + whole.stop - shortest, side="right") - first_cut, 0) + 1
    owner = np.repeat(np.arange(len(pieces)), pieces)
    rank = np.arange(len(owner)) - (np.cumsum(pieces) - pieces)[owner]
    cut, own = first_cut[owner] + rank, whole.take(owner)
    start = np.where(rank == 0, own.start, cuts[cut - 1] - base[owner])
    stop = np.where(rank == pieces[owner] - 1, own.stop, cuts[np.minimum(cut, len(cuts) - 1)] - base[owner] - 1)
    return Spans(own.region, np.where(rank == 0, own.origin, start - 1), start, stop), owner


def _fit(panel: Panel, cumulative: Floats, spans: Spans, assumptions: Assumptions) -> Fits:
    fit, outcome = tanh_fit.fit_windows(cumulative, spans.region, spans.origin, spans.start, spans.stop)
    days, span = spans.stop - spans.start + 1, spans.stop - spans.origin
    curves = Curves(fit, student_t(days - 3))
    before = cumulative[spans.region, np.clip(spans.origin, 0, spans.stop)]
    reported = cumulative[spans.region, spans.stop] - before
    r0, by_r0 = curves.r0(assumptions)
    total, slope = total_infected(reported, r0, panel.population[spans.region])
    by_count = curves.count(span)[1]
    gradient = tuple(slope * (r0 * count + reported * own) for count, own in zip(by_count, by_r0, strict=True))
    error = np.sqrt(fit[tanh_fit.SQUARED_ERROR] / days) / reported
    _, c2, c3 = curves.constants
    has_peak = outcome == tanh_fit.CONVERGED
    status = first_status(
        (outcome == tanh_fit.NO_DATA, Status.TOO_FEW_DAYS),
        (np.isnan(total), Status.NOT_IDENTIFIED),
        (error > assumptions.settings.tanh_sir.poor_fit, Status.POOR_FIT),
        (outcome == tanh_fit.NOT_CONVERGED, Status.NOT_CONVERGED),
        (c3 > c2 * span, Status.BEFORE_PEAK),
        (~has_peak, Status.NOT_IDENTIFIED),
    )
    margin = np.where(has_peak, curves.margin(gradient), np.nan)  # at a bound the covariance means nothing
    return Fits(spans, curves, reported, r0, total, margin, error, has_peak, status)


def _fit_columns(panel: Panel, cumulative: Floats, fits: Fits, assumptions: Assumptions) -> dict[str, object]:
    spans, curves, r0 = fits.spans, fits.curves, fits.r0
    (c1, c2, c3), tanh = curves.constants, curves.tanh_c3
    inside = np.where(fits.has_peak, 1.0, np.nan)
    quantities = {
        "c1": (c1, (1.0, 0.0, 0.0)),
        "c2": (c2, (0.0, 1.0, 0.0)),
        "c3": (c3, (0.0, 0.0, 1.0)),
        "r0": (r0, curves.r0(assumptions)[1]),
        "peak_day": (inside * c3 / c2, (0.0, -c3 / c2**2, 1 / c2)),
        "peak_rate": (inside * c1 * c2, (c2, c1, 0.0)),
        "peak_count": (inside * c1 * tanh, (tanh, 0.0, c1 * (1 - tanh**2))),
        "final_reported": (inside * c1 * (1 + tanh), (1 + tanh, 0.0, c1 * (1 - tanh**2))),
    }
    columns: dict[str, object] = {name: value for name, (value, _) in quantities.items()}
    for name, (value, gradient) in quantities.items():
        margin = inside * curves.margin(gradient)
        columns |= {f"{name}_low": value - margin, f"{name}_high": value + margin}
    final, peak_day = quantities["final_reported"][0], quantities["peak_day"][0]
    final_total = total_infected(final, r0, panel.population[spans.region])[0]
    smooth = moving_mean(panel.daily("cases"), panel.first, panel.last_report, 3, 3)
    from_peak = peak_constants(smooth, cumulative, spans.region, spans.origin, spans.start, spans.stop)
    crossing = np.where((peak_day > 0) & (peak_day < 36_525), np.rint(peak_day) + spans.origin, np.nan)
    return columns | {
        "origin": panel.dates(spans.origin),
        "final_undetected": final_total - final,
        "final_total": final_total,
        "undetected_share": np.where(r0 >= 1, 1 - 1 / r0, np.nan),
        "reff": curves.reff(r0, spans.stop - spans.origin),
        "reff_crosses_one": panel.dates(crossing),
        **{f"c{number}_from_peak": values for number, values in enumerate(from_peak, 1)},
        "fit_error": fits.error,
    }


def _daily_table(panel: Panel, cumulative: Floats, fits: Fits, rows: Ints) -> pl.DataFrame:
    spans = fits.spans
    days = np.where(np.isnan(fits.r0[rows]), 0, spans.stop[rows] - spans.start[rows] + 1)
    row = np.repeat(rows, days)
    own = spans.take(row)
    day = own.start + np.arange(len(row)) - np.repeat(np.cumsum(days) - days, days)
    curves, since = Curves(fits.curves.constants[:, row], np.empty(0)), day - own.origin
    fitted = curves.count(since)[0]
    total = total_infected(fitted, fits.r0[row], panel.population[own.region])[0]
    return table(
        region=panel.region_names(own.region),
        date=panel.dates(day),
        origin=panel.dates(own.origin),
        reported=cumulative[own.region, day] - cumulative[own.region, np.maximum(own.origin, 0)],
        fitted=fitted,
        rate=curves.rate(since),
        undetected=total - fitted,
        total=total,
        reff=curves.reff(fits.r0[row], since),
    )


def _strata_table(panel: Panel, windows: Windows, infections: Floats) -> pl.DataFrame:
    """The undetected are split as the strata's reported cases are."""
    strata = panel.strata
    counts = np.diff(windows.offsets)[strata.region]
    stratum = np.repeat(np.arange(len(counts)), counts)
    offsets = offsets_of(stratum, len(counts))
    row = windows.offsets[strata.region][stratum] + np.arange(len(stratum)) - offsets[stratum]
    own = replace(windows, offsets=offsets, region=windows.region[row], start=windows.start[row], end=windows.end[row])
    reported = own.total(strata.cases)
    share = reported / np.bincount(row, reported, len(windows))[row]
    undetected = share * (infections - windows.reported)[row]
    names = pl.Series(strata.names, dtype=pl.String).gather(stratum)
    return table(**own.labels(), stratum=names, reported=reported, undetected=undetected, total=reported + undetected)


def estimate(panel: Panel, windows: Windows, assumptions: Assumptions) -> Estimate:
    settings = assumptions.settings
    cumulative = panel.daily("cases").cumsum(axis=1)
    spans, owner = _whole_windows(panel, windows, settings), np.arange(len(windows))
    if settings.tanh_sir.waves:
        spans, owner = _split(panel, spans, settings)
    fits = _fit(panel, cumulative, spans, assumptions)
    edges = offsets_of(owner, len(windows))
    newest = edges[1:] - 1
    infections = windows.reported + np.add.reduceat(fits.total - fits.reported, edges[:-1])
    margin = np.sqrt(np.add.reduceat(fits.margin**2, edges[:-1]))
    worst = np.maximum.reduceat(fits.status, edges[:-1])

    def details(status: Codes) -> Tables:
        columns = table(**_fit_columns(panel, cumulative, fits, assumptions))
        shown = np.flatnonzero(np.isin(owner, windows.latest))
        tables = {
            "tanh_sir": table(**windows.labels())
            .hstack(columns[newest] if settings.tanh_sir.waves else columns)
            .hstack(table(status=status)),
            "tanh_sir_daily": _daily_table(panel, cumulative, fits, shown),
        }
        if settings.tanh_sir.waves:
            own = spans.take(shown)
            labels = table(
                region=panel.region_names(own.region), start=panel.dates(own.start), end=panel.dates(own.stop)
            )
            rest = table(wave=shown - edges[owner[shown]] + 1, status=fits.status[shown])
            tables["tanh_sir_waves"] = labels.hstack(columns[shown]).hstack(rest)
        if len(panel.strata.names):
            tables["tanh_sir_strata"] = _strata_table(panel, windows, infections)
        return tables

    return Estimate(infections, infections - margin, infections + margin, worst, details)


METHOD = Method(
    estimate,
    depends=lambda settings: ("tanh_sir", *(interval_keys(settings) if settings.tanh_sir.r0 == "growth" else ())),
    tells="The shape of one wave of reported cases: its peak, its final size and its early growth.",
    cannot_tell="How much was really missed: it multiplies cases by R0, and the inferred R0 is always near 2. "
    "One curve cannot describe several waves.",
)
