"""Youyang Gu's heuristic: infections a reported case rise with test positivity and fall as testing matures."""

import numpy as np

from darkfigure_kernels.sums import moving_mean

from ..assumptions import Assumptions
from ..panel import Panel
from ..status import Status
from ..tables import first_status
from ..windows import Windows
from .base import COVID_BEGINS, Estimate, Method, predates_covid

_LEAST_COVERED = 0.8  # share of a window's cases on days with tests


def estimate(panel: Panel, windows: Windows, assumptions: Assumptions) -> Estimate:
    settings = assumptions.settings.positivity
    cases, counted = np.maximum(panel.daily("cases"), 0), ~np.isnan(panel.known("tests"))
    positive, tests = (
        moving_mean(daily, panel.first, panel.last_report, settings.days - 1, 0)
        for daily in (np.where(counted, cases, 0.0), np.maximum(panel.daily("tests"), 0))
    )
    counted &= tests > 0
    day = np.maximum(np.arange(panel.shape[1]) - panel.column_of(settings.origin), 0)
    ratio = settings.scale / (day + settings.offset) * np.minimum(positive / tests, 1) ** settings.power + settings.base
    covered = windows.total(np.where(counted, cases, 0.0))
    lacking = ~(covered >= _LEAST_COVERED * windows.reported) | (covered <= 0)
    foreign = predates_covid(panel)[windows.region] & (settings.origin >= COVID_BEGINS)
    mean_ratio = np.where(lacking | foreign, np.nan, windows.total(np.where(counted, ratio * cases, 0.0)) / covered)
    infections = windows.reported * mean_ratio
    status = first_status((lacking, Status.NO_TESTS), (foreign, Status.NO_CALIBRATION))
    return Estimate(infections, infections / settings.uncertainty, infections * settings.uncertainty, status)


METHOD = Method(
    estimate,
    depends=lambda settings: ("positivity",),
    tells="A quick estimate from the share of tests that were positive.",
    cannot_tell="Much outside COVID-19 in the US, which its constants describe. Its interval is a set factor.",
    needs=("tests",),
)
