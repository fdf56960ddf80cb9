"""Rt from the renewal equation: the smoothed ratio, and the posterior of Cori et al. 2013 (doi 10.1093/aje/kwt133)."""

import numpy as np
import polars as pl

from darkfigure_kernels.compiling import Floats
from darkfigure_kernels.cori import posterior
from darkfigure_kernels.renewal import convolve, ratio_rt

from ..assumptions import Assumptions
from ..panel import Panel
from ..settings import Settings
from ..status import Status
from ..tables import first_status, table
from ..windows import first_days


def interval_keys(settings: Settings) -> tuple[str, ...]:
    return "rt.shape", "rt.rate", "rt.mean", "rt.sd", "rt.longest", "rt.interval"


def local_and_pressure(panel: Panel, assumptions: Assumptions) -> tuple[Floats, Floats]:
    """j − i and Λ, with negative counts as 0."""
    cases = np.maximum(panel.daily("cases"), 0)
    local = np.clip(cases - panel.daily("imported"), 0, cases) if "imported" in panel.series else cases
    return local, convolve(cases, assumptions.generation_interval)


def ratio(panel: Panel, assumptions: Assumptions) -> Floats:
    return ratio_rt(*local_and_pressure(panel, assumptions), panel.last_report, assumptions.settings.rt.smoothing)


def cori(panel: Panel, assumptions: Assumptions) -> Floats:
    """[4, regions, days]: the mean, low, high, and the cases behind them."""
    rt = assumptions.settings.rt
    local, pressure = local_and_pressure(panel, assumptions)
    return posterior(local, pressure, panel.first, panel.last_report, rt.window, rt.prior_shape, rt.prior_rate)


def rt_table(panel: Panel, assumptions: Assumptions) -> pl.DataFrame:
    settings = assumptions.settings
    shown = panel.between(np.minimum(first_days(panel, settings), panel.last), panel.last)
    region, day = np.nonzero(shown)
    smoothed = ratio(panel, assumptions)[shown]
    mean, low, high, cases = (values[shown] for values in cori(panel, assumptions))
    shared = (~panel.has("cases")[region], Status.NO_CASES), (day > panel.last_report[region], Status.STALE)
    early = day < panel.first[region] + settings.rt.smoothing
    statuses = (
        first_status(
            *shared, (np.isnan(smoothed) & early, Status.TOO_FEW_DAYS), (np.isnan(smoothed), Status.TOO_FEW_CASES)
        ),
        first_status(
            *shared, (np.isnan(mean), Status.TOO_FEW_DAYS), (cases < settings.rt.min_cases, Status.PRIOR_DOMINATED)
        ),
    )
    labels, none = {"region": panel.region_names(region), "date": panel.dates(day)}, np.full(len(day), np.nan)
    return pl.concat(
        table(**labels, method=pl.repeat(name, len(day), eager=True), rt=rt, low=below, high=above, status=status)
        for name, rt, below, above, status in (
            ("ratio", smoothed, none, none, statuses[0]),
            ("cori", mean, low, high, statuses[1]),
        )
    )
