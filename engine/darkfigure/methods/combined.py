"""The estimate to quote: a calibrated model of the counts, or the user's IFR, anchored to any surveys."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from darkfigure_kernels.combined import accumulate
from darkfigure_kernels.compiling import Codes, Floats, Ints
from darkfigure_kernels.cori import Z
from darkfigure_kernels.sums import moving_mean

from ..assumptions import Assumptions
from ..panel import SURVEY_LAG_DAYS, Panel
from ..preset import Preset
from ..status import Status
from ..tables import Tables, first_status, table
from ..windows import Windows
from . import combined_model as model
from .anchoring import Observed, anchor
from .base import Estimate, Method, predates_covid
from .deaths import known_outcomes

_VAGUE_RATIO, _VAGUE_SPREAD = 3.0, 1.5  # hidden a case, before surveys speak, when nothing else is known


@dataclass
class _Prior:
    """What the counts say before any survey."""

    exposure: Floats
    spreads: Floats  # [3, regions], for model.spread
    evidence: list[str]
    calibrated: NDArray[np.bool_]
    from_ifr: NDArray[np.bool_]


def _from_ifr(panel: Panel, assumptions: Assumptions, cases: Floats, ifr: float) -> tuple[Floats, Floats]:
    """Daily hidden infections from the deaths that followed each day's cases, and their standard deviation."""
    deaths = np.maximum(panel.daily("deaths"), 0)
    outcomes = np.where(np.isnan(panel.known("deaths")), 0.0, known_outcomes(panel, assumptions))
    reach = int(np.searchsorted(assumptions.death_delay.cumsum(), 0.95))
    total = deaths.cumsum(axis=1)[:, -1]
    overall = (total / outcomes.cumsum(axis=1)[:, -1])[:, None]
    steady = 30 / reach  # deaths a day of the overall ratio, against noise
    ahead = [moving_mean(daily, panel.first, panel.last_report, 0, reach) for daily in (deaths, outcomes)]
    fatality = (ahead[0] + steady) / (ahead[1] + steady / overall)
    doubt = np.log(assumptions.settings.deaths.ifr_uncertainty) / Z
    return np.nan_to_num(cases * np.maximum(fatality / ifr - 1, 0)), np.sqrt(doubt**2 + 1 / total)


def _prior(panel: Panel, assumptions: Assumptions, cases: Floats) -> _Prior:
    preset, ifr, regions = assumptions.preset, assumptions.settings.deaths.ifr, len(panel.regions)
    prior = _Prior(cases * _VAGUE_RATIO, np.zeros((3, regions)), ["cases"] * regions, *np.zeros((2, regions), bool))
    prior.spreads[0] = _VAGUE_SPREAD
    if preset:
        signals = model.signals(panel, assumptions, preset.last_day)
        eligible, tested = ~predates_covid(panel) | (preset.first_day.year < 2020), panel.has("tests")
        for evidence in model.EVIDENCE:
            rows = np.flatnonzero(eligible & ~prior.calibrated & model.holds(panel, evidence))
            if len(rows) and (weights := preset.evidence.get(evidence)):
                features = [
                    feature[rows] if len(feature) == regions else feature for feature in signals.features(evidence)
                ]
                prior.exposure[rows] = model.exposure(cases[rows], features, weights.coefficients)
                prior.spreads[:, rows], prior.calibrated[rows] = np.array(weights.spreads)[:, None], True
                for row in rows:
                    prior.evidence[row] = evidence + "+tests" * bool(tested[row] and weights.testing)
    if ifr is not None:
        prior.from_ifr = ~prior.calibrated & (panel.daily("deaths") > 0).any(axis=1)
        hidden, doubt = _from_ifr(panel, assumptions, cases, ifr)
        # Those are infections that happened, so undo the depletion that `accumulate` applies.
        people = panel.population[:, None]
        left = np.maximum(people - (cases + hidden).cumsum(axis=1) + hidden, 1e-9 * people)
        exposure = np.where(np.isnan(people), hidden, model.hazard(hidden * people / left, people))
        prior.exposure[prior.from_ifr], prior.spreads[0, prior.from_ifr] = (
            exposure[prior.from_ifr],
            doubt[prior.from_ifr],
        )
        for row in np.flatnonzero(prior.from_ifr):
            prior.evidence[row] = "cases+deaths+ifr"
    return prior


def _anchor_all(panel: Panel, assumptions: Assumptions, cases: Floats, prior: _Prior) -> tuple[Floats, Ints]:
    """Moves the prior's exposure. Returns the share of variance left each day, and the surveys behind each region."""
    surveys, remaining, used = panel.surveys, np.ones(panel.shape), np.zeros(len(panel.regions), np.int64)
    if not len(surveys.region):
        return remaining, used
    day = surveys.day - panel.day_zero
    usable = (day >= panel.first_positive("cases")[surveys.region]) & (day <= panel.last_report[surveys.region])
    usable &= np.isfinite(panel.population[surveys.region])
    alone = [np.array([row]) for row, group in enumerate(panel.groups) if group is None]
    for rows in [rows for _, rows in panel.members()] + alone:
        own = np.flatnonzero(usable & np.isin(surveys.region, rows))
        if not len(own):
            continue
        region, first = surveys.region[own], panel.first[rows].min()
        days = np.s_[rows, first : panel.last[rows].max() + 1]
        seen = Observed(np.searchsorted(rows, region), day[own] - first, surveys.prevalence[own], surveys.variance[own])
        exposure = np.maximum(prior.exposure[days], 0.05 * cases[days])  # a factor cannot raise nothing
        reported, exposed = (daily.cumsum(axis=1)[seen.row, seen.day] for daily in (cases[days], exposure))
        spread = model.spread(prior.spreads[:, region], 1 + exposed / reported, seen.prevalence)
        error = assumptions.settings.combined.survey_error
        prior.exposure[days], remaining[days] = anchor(
            cases[days].copy(), exposure, panel.population[rows], seen, spread, error
        )
        used[rows] = len(own)
        for row in rows:
            prior.evidence[row] += "+surveys" if row in region else "+group_surveys"
    return remaining, used


def _extrapolated(windows: Windows, cases: Floats, preset: Preset) -> NDArray[np.bool_]:
    first, last = (windows.panel.column_of(day) for day in (preset.first_day, preset.last_day))
    so_far = cases.cumsum(axis=1)[windows.region, windows.stop] / windows.population
    return (windows.end < first - SURVEY_LAG_DAYS) | (windows.end > last) | (so_far < preset.least_reported)


def estimate(panel: Panel, windows: Windows, assumptions: Assumptions) -> Estimate:
    preset, settings = assumptions.preset, assumptions.settings
    cases, region, people = np.maximum(panel.daily("cases"), 0), windows.region, windows.population
    prior = _prior(panel, assumptions, cases)
    remaining, surveys = _anchor_all(panel, assumptions, cases, prior)
    hidden = accumulate(cases, prior.exposure, panel.population)
    infections = np.maximum(np.fmin(windows.total(cases + hidden), people), windows.reported)
    founded = (prior.calibrated | prior.from_ifr | (surveys > 0))[region]
    infections[~founded] = np.nan

    centre = model.hazard(infections, people)
    ever_infected = (cases + hidden).cumsum(axis=1)[region, windows.stop] / people  # what a survey would see
    spread = model.spread(prior.spreads[:, region], centre / windows.reported, ever_infected)
    left = np.minimum(remaining[region, windows.stop], 1)
    spread = np.sqrt(left * spread**2 + (1 - left) * np.minimum(settings.combined.survey_error, spread) ** 2)
    low, high = (model.from_hazard(centre * np.exp(sign * Z * spread), people) for sign in (-1, 1))
    calibrated = prior.calibrated[region]
    status = first_status(
        (~founded & (settings.deaths.ifr is not None), Status.NO_DEATHS),
        (~founded, Status.NO_CALIBRATION),
        (calibrated & (preset is not None and _extrapolated(windows, cases, preset)), Status.BEYOND_CALIBRATION),
    )

    def details(status: Codes) -> Tables:
        frame = table(
            **windows.labels(),
            evidence=pl.Series(prior.evidence).gather(region),
            preset=pl.Series([None, preset and preset.name], dtype=pl.String).gather(calibrated.astype(np.uint8)),
            surveys=surveys[region],
            status=status,
        )
        return {"combined": frame}

    return Estimate(infections, low, high, status, details)


METHOD = Method(
    estimate,
    depends=lambda settings: ("combined", "deaths"),
    tells="The estimate to quote. It weighs cases, deaths, tests and ages, and follows any serosurveys that you give.",
    cannot_tell="True infections: it is calibrated to what surveys see, which is somewhat lower, because antibodies "
    "wane and assays miss some. It counts people infected, not repeat infections. It takes sparse reports for missed "
    "infections, so it is far too high where an outbreak was truly contained, as in Taiwan or New Zealand in 2020.",
    pools=lambda columns: "surveys" in columns,
)
