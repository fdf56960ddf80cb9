"""Infections from deaths, an infection fatality ratio and the delay to death, as in the R package cfr."""

import numpy as np
import polars as pl

from darkfigure_kernels.compiling import Codes, Floats
from darkfigure_kernels.cori import Z
from darkfigure_kernels.renewal import convolve

from ..assumptions import Assumptions
from ..panel import Panel
from ..status import Status
from ..tables import Tables, first_status, table
from ..windows import Windows
from .base import Estimate, Method, predates_covid

_IFR_SOURCES = (None, "given", "ages", "typical")


def known_outcomes(panel: Panel, assumptions: Assumptions) -> Floats:
    """K: the cases whose outcome falls due each day."""
    return convolve(np.maximum(panel.daily("cases"), 0), assumptions.death_delay)


def _ifr(panel: Panel, assumptions: Assumptions) -> tuple[Floats, Codes]:
    """Each region's IFR, and its entry in _IFR_SOURCES. Those from ages and the preset are COVID-19's."""
    given, preset = assumptions.settings.deaths.ifr, assumptions.preset
    if given is not None:
        return np.full(len(panel.regions), given), np.ones(len(panel.regions), np.uint8)
    by_age = np.isfinite(panel.age_ifr)
    ifr = np.where(by_age, panel.age_ifr, (preset and preset.typical_ifr) or np.nan)
    ifr[predates_covid(panel)] = np.nan
    return ifr, np.where(np.isnan(ifr), 0, np.where(by_age, 2, 3)).astype(np.uint8)


def estimate(panel: Panel, windows: Windows, assumptions: Assumptions) -> Estimate:
    settings = assumptions.settings.deaths
    ifr, source = (values[windows.region] for values in _ifr(panel, assumptions))
    daily, deaths = panel.known("deaths"), windows.total(panel.known("deaths"))
    from_excess = np.zeros(len(windows), bool)
    if settings.excess and "excess_deaths" in panel.series:
        daily = np.where(np.isnan(panel.series["excess_deaths"]), daily, panel.series["excess_deaths"])
        excess = windows.total(daily)
        from_excess, deaths = excess > deaths, np.maximum(excess, deaths)  # registered deaths are a floor
    counted = np.logical_or.accumulate(~np.isnan(daily)[:, ::-1], axis=1)[:, ::-1]  # up to the last report of deaths
    outcomes = windows.total(np.where(counted, known_outcomes(panel, assumptions), 0.0))
    ratio = np.where((deaths > 0) & (outcomes > 0), deaths / (ifr * outcomes), np.nan)
    # A merely typical IFR is twice as uncertain, on the log scale.
    doubt = np.log(settings.ifr_uncertainty) * np.where(source == _IFR_SOURCES.index("typical"), 2, 1)
    factor = np.exp(np.sqrt(doubt**2 + Z**2 / deaths))
    status = first_status(
        (deaths <= 0, Status.NO_DEATHS),
        (np.isnan(ifr), Status.NO_IFR),
        (deaths < settings.min_deaths, Status.TOO_FEW_DEATHS),
    )

    def details(status: Codes) -> Tables:
        frame = table(
            **windows.labels(),
            deaths=np.where(counted[windows.region, 0], deaths, np.nan),
            from_excess=from_excess,
            known_outcomes=outcomes,
            adjusted_cfr=deaths / outcomes,
            ifr=ifr,
            ifr_source=pl.Series(_IFR_SOURCES).gather(source),
            status=status,
        )
        return {"deaths": frame}

    infections, low, high = (windows.reported * np.maximum(ratio * scale, 1) for scale in (1, 1 / factor, factor))
    return Estimate(infections, low, high, status, details)


METHOD = Method(
    estimate,
    depends=lambda settings: ("deaths", "combined.preset"),
    tells="Infections from the deaths that they caused, where deaths are well registered and the IFR is known.",
    cannot_tell="Anything where deaths go unregistered, or once vaccines and treatment have lowered the IFR.",
    needs=("deaths",),
)
