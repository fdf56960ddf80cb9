"""The fewest infections that the reports and Rt allow: Brinks and Hoyer 2020."""

import numpy as np

from darkfigure_kernels.compiling import Codes
from darkfigure_kernels.detection_bound import bound_windows
from darkfigure_kernels.sums import moving_mean

from ..assumptions import Assumptions
from ..panel import Panel
from ..status import Status
from ..tables import Tables, first_status, table
from ..windows import Windows
from . import rt
from .base import Estimate, Method, unknown


def estimate(panel: Panel, windows: Windows, assumptions: Assumptions) -> Estimate:
    settings = assumptions.settings.detection_bound
    reports = np.maximum(panel.daily("cases"), 0)
    if settings.smoothing == "week":
        reports = moving_mean(reports, panel.first, panel.last_report, 3, 3)
    ours = rt.ratio(panel, assumptions) if settings.rt == "ratio" else rt.cori(panel, assumptions)[0]
    used = np.where(panel.has("rt")[:, None], panel.known("rt"), ours)
    (initial, binding, bound), daily = bound_windows(
        reports, used, settings.removal_rate, windows.offsets, windows.start, windows.stop
    )

    def details(status: Codes) -> Tables:
        region, day = np.nonzero(panel.between(windows.start[windows.latest], windows.stop[windows.latest]))
        smoothed, new_cases = reports[region, day], daily[region, day]
        return {
            "detection_bound": table(
                **windows.labels(), initial_infectious=initial, binding_date=panel.dates(binding), status=status
            ),
            "detection_bound_daily": table(
                region=panel.region_names(region),
                date=panel.dates(day),
                reported=smoothed,
                rt=used[region, day],
                new_cases_bound=new_cases,
                detection_bound=smoothed / new_cases,
            ),
        }

    status = first_status((np.isnan(binding), Status.TOO_FEW_DAYS))
    return Estimate(np.maximum(bound, windows.reported), unknown(windows), unknown(windows), status, details)


METHOD = Method(
    estimate,
    depends=lambda settings: ("detection_bound", "rt"),
    tells="The fewest infections that agree with both the reports and Rt, and how detection changed between days.",
    cannot_tell="The level of detection: it assumes that the best day caught everything. Over long windows, any "
    "mismatch between the removal rate and the generation interval compounds.",
)
