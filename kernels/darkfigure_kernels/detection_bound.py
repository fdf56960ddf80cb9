"""The least number of infectious people that explains the reports (Brinks and Hoyer 2020)."""

import math

import numpy as np

from .compiling import Floats, Ints, kernel


@kernel
def bound_windows(
    reported: Floats, rt: Floats, removal_rate: float, offsets: Ints, start: Ints, stop: Ints
) -> tuple[Floats, Floats]:
    """[3, windows]: the bound on I0, the day that binds it, and the bound on the window's new cases; NaN without Rt.
    Also [regions, days]: the daily bound on new cases in each region's last window.

    A day without a positive Rt binds nothing and counts as reported; one without any Rt neither grows nor shrinks.
    """
    out, daily = np.full((3, len(start)), np.nan), np.full(reported.shape, np.nan)
    days = reported.shape[1]
    growth, inflow, need = np.empty(days), np.empty(days), np.empty(days)
    for r in range(len(reported)):
        before = 0.0
        for t in range(days):
            excess = rt[r, t] - 1 if rt[r, t] == rt[r, t] else 0.0
            growth[t], before = math.exp(removal_rate * (before + excess) / 2), excess
            inflow[t] = removal_rate * rt[r, t] if rt[r, t] > 0 else 0.0
            need[t] = reported[r, t] / inflow[t] if inflow[t] > 0 else 0.0
        t, binding, infectious, initial, produced, unbounded = 0, -1, 1.0, 0.0, 0.0, 0.0
        for w in range(offsets[r], offsets[r + 1]):
            if w == offsets[r] or start[w] != start[w - 1]:  # else the last window has grown: carry on
                t, binding, infectious, initial, produced, unbounded = start[w], -1, 1.0, 0.0, 0.0, 0.0
            while t <= stop[w]:
                infectious *= growth[t] if t > start[w] else 1.0
                if need[t] > initial * infectious:
                    initial, binding = need[t] / infectious, t
                produced += inflow[t] * infectious
                unbounded += reported[r, t] if inflow[t] == 0 else 0.0
                t += 1
            if binding >= 0:
                out[0, w], out[1, w], out[2, w] = initial, binding, initial * produced + unbounded
        w = offsets[r + 1] - 1
        if binding >= 0:
            for t in range(start[w], stop[w] + 1):
                initial *= growth[t] if t > start[w] else 1.0
                if inflow[t] > 0:
                    daily[r, t] = inflow[t] * initial
    return out, daily
