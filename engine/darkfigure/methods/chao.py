"""Capture-recapture bounds: Rocchetti, Böhning, Holling and Maruotti 2020, doi 10.1101/2020.07.14.20153445."""

from functools import partial

import numpy as np

from darkfigure_kernels.bootstrap import excess_intervals
from darkfigure_kernels.chao import daily_hidden
from darkfigure_kernels.sums import window_sums

from ..assumptions import Assumptions
from ..panel import Panel, random_key
from ..status import Status
from ..tables import first_status
from ..windows import Windows, offsets_of
from .base import Estimate, Method, unknown


def estimate(panel: Panel, windows: Windows, assumptions: Assumptions, upper: bool) -> Estimate:
    settings, chao = assumptions.settings, assumptions.settings.chao
    cases, deaths, region, stop = panel.daily("cases"), panel.daily("deaths"), windows.region, windows.stop
    lag = 3 if upper else 2  # only increments after t0 are used
    first_case = panel.first_positive("cases")
    first_death = np.maximum(panel.first_positive("deaths"), first_case)[region]
    from_death = (first_death <= stop) & (chao.start == "first_death")  # else the window has no deaths yet
    start = np.maximum(windows.start, np.where(from_death, first_death, first_case[region]) + lag)
    terms = daily_hidden(cases, deaths, first_case + lag, panel.last_report, upper, chao.corrected)
    summed = start <= stop
    infections = windows.reported + np.where(summed, window_sums(terms, windows.offsets, start, stop), np.nan)

    low, high = unknown(windows), unknown(windows)
    if settings.draws:
        keys = np.array([random_key(settings.seed, name) for name in panel.regions])
        offsets, form = offsets_of(region[summed], len(keys)), (upper, chao.corrected, chao.bootstrap == "imputed")
        below, mean, above = excess_intervals(
            cases,
            deaths,
            first_case + lag,
            keys,
            panel.day_zero,
            offsets,
            start[summed],
            stop[summed],
            form,
            settings.draws,
        ).T
        centre = infections[summed] - (mean if chao.interval == "centred" else 0)
        low[summed], high[summed] = centre + below, centre + above
    return Estimate(
        infections, low, high, first_status((~summed, Status.TOO_FEW_DAYS)), centred=chao.interval == "centred"
    )


def _method(upper: bool, usual_ratio: float) -> Method:
    return Method(
        partial(estimate, upper=upper),
        depends=lambda settings: ("chao", "draws", "seed"),
        tells=f"The paper's {'upper' if upper else 'lower'} capture-recapture bound, from consecutive days' counts.",
        cannot_tell=f"How much was really missed: on any smooth series it gives about {usual_ratio:g} infections "
        "a case. Its interval shows counting noise only.",
    )


LOWER, UPPER = _method(False, 2), _method(True, 4.5)
