"""What a method is, and the checks that every method's estimate goes through."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from darkfigure_kernels.compiling import Codes, Floats, Ints

from ..assumptions import Assumptions
from ..panel import Panel, day_number
from ..settings import Settings
from ..status import Status
from ..tables import Tables, first_status
from ..windows import Windows

COVID_BEGINS = date(2020, 1, 1)
COVID_LEAD_DAYS = 31  # some publishers' series begin in December 2019


@dataclass
class Estimate:
    """An entry for each window; NaN where there is no value."""

    infections: Floats
    low: Floats
    high: Floats
    status: Codes
    details: Callable[[Codes], Tables] = lambda status: {}  # the method's own tables, given the final statuses
    centred: bool = True  # else the interval may lie beside the estimate


@dataclass(frozen=True)
class Method:
    run: Callable[[Panel, Windows, Assumptions], Estimate]
    depends: Callable[[Settings], tuple[str, ...]]  # the settings and sections that it reads, by key
    tells: str
    cannot_tell: str
    needs: tuple[str, ...] = ()  # columns, besides cases
    # Whether a region's result depends on the rest of its group, given the input's columns.
    pools: Callable[[set[str]], bool] = lambda columns: False


def unknown(windows: Windows) -> Floats:
    return np.full(len(windows), np.nan)


def finish(estimate: Estimate, windows: Windows, settings: Settings) -> Estimate:
    """Apply the statuses that any method can have. A doubtful value is kept beside its status."""
    panel, reported = windows.panel, windows.reported
    valued = np.isfinite(estimate.infections) & (reported > 0)
    infections = np.where(valued, estimate.infections, np.nan)
    inside = np.where(estimate.centred, infections, np.clip(infections, estimate.low, estimate.high))
    low, high = np.maximum(np.minimum(estimate.low, inside), reported), np.maximum(estimate.high, inside)
    lacking = np.isin(estimate.status, (Status.NO_POPULATION, Status.NO_GROUP))
    status = first_status(
        (~panel.has("cases")[windows.region] | (windows.end > panel.last[windows.region]), Status.NO_CASES),
        (windows.end - windows.stop > settings.cleaning.stale_days, Status.STALE),
        (lacking, estimate.status),
        (reported < max(settings.min_cases, 1e-9), Status.TOO_FEW_CASES),
        (windows.end - windows.start + 1 < (settings.window or settings.min_days), Status.TOO_FEW_DAYS),
        (estimate.status != Status.OK, estimate.status),
        (~valued, Status.NOT_IDENTIFIED),
        (infections > windows.population, Status.EXCEEDS_POPULATION),
    )
    return Estimate(infections, low, np.maximum(high, low), status, estimate.details)


def predates_covid(panel: Panel) -> NDArray[np.bool_]:
    """Regions whose counts cannot be COVID-19."""
    begins = day_number(COVID_BEGINS) - panel.day_zero
    return (panel.first_positive("cases") < begins - COVID_LEAD_DAYS) | (panel.last < begins)


def student_t(degrees: NDArray[np.floating] | Ints) -> Floats:
    """The 97.5% point, worked out once for each distinct number of degrees of freedom."""
    from scipy.special import stdtrit

    whole = np.maximum(np.nan_to_num(degrees), 0).astype(np.int64)
    distinct = np.flatnonzero(np.bincount(whole))
    points = np.empty(whole.max(initial=0) + 1)
    points[distinct] = stdtrit(distinct, 0.975)
    return points[whole]


@dataclass(frozen=True)
class Pool:
    """A group's regions, and the distinct windows that they ask of it."""

    name: str
    rows: Ints  # the regions with a population
    windows: Ints  # theirs
    shared: Ints  # for each of those, its entry in start and end
    start: Ints
    end: Ints


def pools(panel: Panel, windows: Windows) -> Iterator[Pool]:
    """A growing window of a group starts where its earliest region's does."""
    for name, members in panel.members():
        rows = members[np.isfinite(panel.population[members])]
        if len(rows) >= 3:
            own = np.flatnonzero(np.isin(windows.region, rows))
            start = windows.start[own] if windows.sliding else windows.start[own].min()
            pairs, shared = np.unique(windows.end[own] * panel.shape[1] + start, return_inverse=True)
            yield Pool(name, rows, own, shared, pairs % panel.shape[1], pairs // panel.shape[1])


def unpooled_status(panel: Panel, windows: Windows) -> Codes:
    """Why a region that is in no pool gets no result."""
    alone = np.array([group is None for group in panel.groups])
    status = first_status((alone, Status.NO_GROUP), (np.isnan(panel.population), Status.NO_POPULATION))
    return np.where(status == Status.OK, np.uint8(Status.TOO_FEW_REGIONS), status)[windows.region]
