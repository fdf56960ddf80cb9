"""Placing a file's rows in a grid of regions by days, and turning what was published into daily counts."""

import numpy as np
from numpy.typing import NDArray

from .compiling import Floats, Ints, kernel

REFUSE, FIRST, LAST, LARGEST, ADD = range(5)


@kernel
def place(row: Ints, day: Ints, value: Floats, on_conflict: int, grid: Floats) -> int:
    """Write each value that is not NaN and has a row ≥ 0. Returns the index of a refused value, or −1."""
    for i in range(len(value)):
        if row[i] < 0 or value[i] != value[i]:
            continue
        held = grid[row[i], day[i]]
        if held != held or on_conflict == LAST or (on_conflict == LARGEST and value[i] > held):
            grid[row[i], day[i]] = value[i]
        elif on_conflict == ADD:
            grid[row[i], day[i]] += value[i]
        elif on_conflict == REFUSE and held != value[i]:
            return i
    return -1


@kernel
def difference(grid: Floats, cumulative: NDArray[np.bool_]) -> None:
    """In the rows of running totals, replace each by its rise since the last one known."""
    for r in range(len(grid)):
        before = 0.0
        for t in range(grid.shape[1] if cumulative[r] else 0):
            if grid[r, t] == grid[r, t]:
                grid[r, t], before = grid[r, t] - before, grid[r, t]


@kernel
def count_moves(grid: Floats) -> Ints:
    """[regions, 3]: between known values, the rises, the falls, and the rises clearly smaller than the one before."""
    out = np.zeros((len(grid), 3), np.int64)
    for r in range(len(grid)):
        before, rise = np.nan, np.nan
        for value in grid[r]:
            if value == value:
                out[r, 0] += value > before
                out[r, 1] += value < before
                out[r, 2] += value - before < rise - 1.001
                before, rise = value, value - before
    return out
