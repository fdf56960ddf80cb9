"""Cutting a dataset and its items into chunks. The cut depends on the input alone, never on the threads."""

from dataclasses import dataclass

import numpy as np

from darkfigure_kernels.compiling import Ints

from ..inputs.dataset import Dataset
from ..methods import METHODS
from .chunks import Chunk, Item, cleaning_key

RUN_CELLS = 20_000  # region-days in a chunk: enough to dwarf the Python around the kernels, few enough to balance
SWEEP_CELLS = 100_000
_MOST_ROWS = 1_000_000  # of estimates from one chunk
_MOST_ITEMS = 200  # so that even one region's long sweep is shared out, and kept as it goes


@dataclass(frozen=True)
class Task:
    """A chunk before its counts are loaded."""

    dataset: Dataset
    rows: Ints
    items: list[Item]
    latest_only: bool

    def load(self) -> Chunk:
        starts = [item.assumptions.settings.from_ for item in self.items if item.assumptions.settings.from_]
        return Chunk(self.dataset.panel(self.rows, through=max(starts, default=None)), self.items, self.latest_only)


def _pack(units: list[list[int]], days: Ints, cells: int) -> list[Ints]:
    """Consecutive units of regions, in chunks of about equal size."""
    sizes = np.array([days[unit].sum() for unit in units])
    count = max(-(-sizes.sum() // cells), 1)
    place = (sizes.cumsum() - sizes / 2) * count // max(sizes.sum(), 1)
    chunks: dict[int, list[int]] = {}
    for unit, number in zip(units, place, strict=True):
        chunks.setdefault(number, []).extend(unit)
    return [np.array(sorted(rows)) for rows in chunks.values()]


def plan(dataset: Dataset, items: list[Item], cells: int, latest_only: bool = False) -> list[Task]:
    """Whole groups where they fit. A larger group is cut for the methods that allow it, and pooled apart."""
    regions, days = dataset.regions, dataset.days
    alike: dict[object, list[Item]] = {}
    for item in items:
        alike.setdefault(cleaning_key(item.assumptions.settings), []).append(item)
    items = [item for own in alike.values() for item in own]
    pooling = {name for name, method in METHODS.items() if method.pools(dataset.columns)}
    pooled = [item for item in items if item.name in pooling]
    separate = [item for item in items if item.name not in pooling]
    units: dict[object, list[int]] = {}
    for row, group in enumerate(regions["group"]):
        units.setdefault(row if group is None or not pooled else group, []).append(row)
    large, small = list[list[int]](), list[list[int]]()
    for unit in units.values():
        (large if len(unit) > 1 and days[unit].sum() > 1.5 * cells else small).append(unit)
    cuts = [(np.array(unit), pooled) for unit in large]
    cuts += [(rows, items) for rows in _pack(small, days, cells)]
    cuts += [(rows, separate) for rows in _pack([[row] for unit in large for row in unit], days, cells)]
    step = min(item.assumptions.settings.step for item in items)
    tasks = []
    for rows, own in cuts:
        windows = len(rows) if latest_only else days[rows].sum() // step + len(rows)
        batch = max(min(_MOST_ROWS // windows, _MOST_ITEMS), len(METHODS) + 1)
        tasks += [Task(dataset, rows, own[at : at + batch], latest_only) for at in range(0, len(own), batch)]
    return tasks
