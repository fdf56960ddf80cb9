"""Both multinomial bootstraps of the Chao bounds. Replicates lie across vector lanes; windows share their draws."""

import numpy as np
from numpy.typing import NDArray

from .binomial import split
from .chao import frequencies, hidden
from .compiling import Floats, Ints, Singles, helper, kernel, vector_loop, widest_lanes
from .lanes import derive_key, f32
from .percentiles import interval


@vector_loop
def _add_excess(drawn: Singles, estimate: float, upper: bool, corrected: bool, running: Floats) -> None:
    f1, f2, f3, centre = drawn[0], drawn[1], drawn[2], f32(estimate)
    for i in range(len(running)):
        running[i] += hidden(f1[i], f2[i], f3[i], upper, corrected) - centre


@vector_loop
def _subtract(running: Floats, earlier: Floats, out: Singles) -> None:
    widest_lanes()
    for i in range(len(running)):
        out[i] = running[i] - earlier[i]


@helper
def _add_day(
    counts: tuple[float, float, float], form: tuple[bool, bool, bool], key: np.uint64, work: Singles, running: Floats
) -> None:
    """Draw one day's multinomial as a chain of binomials, and add each replicate's excess over the estimate."""
    f1, f2, f3 = counts
    upper, corrected, imputed = form
    if f1 <= 0 and (f2 <= 0 or not upper):  # every replicate is 0
        return
    estimate = hidden(f1, f2, f3, upper, corrected)
    unseen = estimate if imputed else 0.0
    pool, scratch, size = work[3], work[4:], f32(np.rint(f1 + f2 + f3 + unseen))
    for i in range(len(pool)):
        pool[i] = size
    split(pool, f1, f2 + f3 + unseen, derive_key(key, 1), scratch, work[0])
    split(pool, f2, f3 + unseen, derive_key(key, 2), scratch, work[1])
    if upper:
        split(pool, f3, unseen, derive_key(key, 3), scratch, work[2])
    _add_excess(work, estimate, upper, corrected, running)


@helper
def _most_open(start: Ints, stop: Ints) -> int:
    """The most distinct starts that are ever waiting for their windows to stop."""
    most, waiting, oldest = 1, 1, 0
    for w in range(1, len(start)):
        waiting += start[w] != start[w - 1]
        while oldest < w and stop[oldest] < start[w]:
            waiting -= start[oldest] != start[oldest + 1]
            oldest += 1
        most = max(most, waiting)
    return most


@kernel
def excess_intervals(
    cases: Floats,
    deaths: Floats,
    first: Ints,
    keys: NDArray[np.uint64],
    day_zero: int,
    offsets: Ints,
    start: Ints,
    stop: Ints,
    form: tuple[bool, bool, bool],
    draws: int,
) -> Floats:
    """[windows, 3]: the 2.5% point, mean and 97.5% point of (replicate − estimate). Needs first ≤ start ≤ stop.

    `form` is (upper, corrected, imputed). A draw depends only on its region's key, day_zero + t and its number.
    """
    out = np.empty((len(start), 3))
    work = np.zeros((6, draws), np.float32)
    for r in range(len(cases)):
        w, opening, beyond = offsets[r], offsets[r], offsets[r + 1]
        slots = _most_open(start[w:beyond], stop[w:beyond])
        saved, running = np.empty((slots, draws)), np.zeros(draws)  # prefix sums: at open starts, and today
        written, read, t = 0, 0, first[r]
        while w < beyond:
            if opening < beyond and start[opening] == t:
                slot = saved[written % slots]
                for i in range(draws):
                    slot[i] = running[i]
                written += 1
                while opening < beyond and start[opening] == t:
                    opening += 1
            _add_day(frequencies(cases[r], deaths[r], t), form, derive_key(keys[r], day_zero + t), work, running)
            while w < beyond and stop[w] == t:
                _subtract(running, saved[read % slots], work[3])
                out[w, 0], out[w, 1], out[w, 2] = interval(work[3])
                w += 1
                read += w < beyond and start[w] != start[w - 1]
            t += 1
    return out
