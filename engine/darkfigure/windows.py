"""The growing or sliding windows of a panel's regions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from darkfigure_kernels.compiling import Floats, Ints
from darkfigure_kernels.sums import window_sums

from .panel import Panel
from .settings import Settings


@dataclass(frozen=True)
class Windows:
    """Flat over regions, each of which has at least one. Days are inclusive columns of the panel."""

    panel: Panel
    offsets: Ints  # region r has offsets[r]:offsets[r + 1]
    region: Ints
    start: Ints
    end: Ints
    sliding: bool

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def stop(self) -> Ints:
        """The last day with a report."""
        return np.minimum(self.end, self.panel.last_report[self.region])

    @cached_property
    def reported(self) -> Floats:
        return self.total(self.panel.series["cases"])

    @property
    def population(self) -> Floats:
        return self.panel.population[self.region]

    @property
    def latest(self) -> Ints:
        """Each region's last window."""
        return self.offsets[1:] - 1

    def total(self, daily: Floats) -> Floats:
        return window_sums(daily, self.offsets, self.start, self.stop)

    def labels(self) -> dict[str, pl.Series]:
        panel = self.panel
        return {
            "region": panel.region_names(self.region),
            "start": panel.dates(self.start),
            "end": panel.dates(self.end),
        }


def offsets_of(region: Ints, regions: int) -> Ints:
    return np.searchsorted(region, np.arange(regions + 1))


def first_days(panel: Panel, settings: Settings) -> Ints:
    """Where each region's windows and daily tables begin."""
    return np.maximum(panel.first, panel.column_of(settings.from_)) if settings.from_ else panel.first


def make_windows(panel: Panel, settings: Settings, latest_only: bool = False) -> Windows:
    """A region shorter than the sliding window gets one short window."""
    first = first_days(panel, settings)
    length = settings.window or 1
    count = np.maximum((panel.last - first - length + 1) // settings.step, 0) + 1
    if latest_only:
        count = np.ones_like(count)
    offsets = np.concatenate([[0], np.cumsum(count)])
    region = np.repeat(np.arange(len(count)), count)
    end = panel.last[region] - (offsets[region + 1] - 1 - np.arange(len(region))) * settings.step
    start = np.maximum(end - length + 1, first[region]) if settings.window else first[region]
    start = np.minimum(start, panel.shape[1] - 1)  # a region that ended before --from keeps one empty window
    return Windows(panel, offsets, region, start, np.maximum(end, start), sliding=settings.window is not None)


def windows_ending(panel: Panel, region: Ints, day: Ints) -> tuple[Windows, Ints]:
    """Growing windows that end on these days, and on each region's last. Also the window of each day given."""
    regions, days = panel.shape
    wanted = np.concatenate([region * days + day, np.arange(regions) * days + panel.last])
    distinct, which = np.unique(wanted, return_inverse=True)
    owner, end = np.divmod(distinct, days)
    windows = Windows(panel, offsets_of(owner, regions), owner, np.minimum(panel.first[owner], end), end, sliding=False)
    return windows, which[: len(region)]
