"""Moving counts between the days of one series, keeping its total and its whole numbers."""

import math

import numpy as np

from .compiling import Codes, Floats, helper


@helper
def mean_rate(x: Floats, begin: int, end: int) -> float:
    """Counts a day over begin…end − 1, as far as the series goes, with absent and negative days as 0."""
    begin, end, total = max(begin, 0), min(end, len(x)), 0.0
    for t in range(begin, end):
        total += x[t] if x[t] > 0 else 0.0
    return total / (end - begin) if end > begin else np.nan


@helper
def share_out(x: Floats, kinds: Codes, begin: int, weights: Floats, total: float, kind: int) -> None:
    """Divide `total` over the days from `begin` by weight, rounding the running sum. NaN weights skip their day."""
    whole, final = 0.0, 0
    for i in range(len(weights)):
        if weights[i] > 0:
            whole, final = whole + weights[i], i
    running = given = 0.0
    for i in range(len(weights)):
        if weights[i] == weights[i]:
            running += weights[i]
            due = total if i >= final else min(math.floor(total * running / whole + 0.4999), total)
            if x[begin + i] != due - given and not kinds[begin + i]:
                kinds[begin + i] = kind
            x[begin + i], given = due - given, due


@helper
def rescale_history(x: Floats, kinds: Codes, t: int, level: float, days: int, kind: int) -> None:
    """Give day t its usual `level`, and share the difference over the days before it in proportion to their counts.

    It reaches back `days`, or further until those hold twice the difference.
    """
    begin, held = t, 0.0
    while begin > 0 and (t - begin < days or held < 2 * abs(x[t] - level)):
        begin -= 1
        held += x[begin] if x[begin] > 0 else 0.0
    weights = x[begin : t + 1].copy()
    weights[-1] = level * max(held + x[t], 0.0) / (held + level) if x[t] < 0 and level > 0 else level
    total = held + x[t]
    scale = (total - weights[-1]) / held if held > 0 else 0.0
    for i in range(len(weights) - 1):
        weights[i] *= max(scale, 0.0)
    share_out(x, kinds, begin, weights, max(total, 0.0), kind)
    if total < 0:  # more was withdrawn than ever reported: later days owe the rest
        for later in range(t + 1, len(x)):
            if x[later] == x[later]:
                x[later] += total
                kinds[later] = kinds[later] or kind
                break


@helper
def spread(x: Floats, kinds: Codes, begin: int, t: int, before: float, after: float, kind: int) -> None:
    """Spread the counts of begin…t over those days, on a parabola that meets the neighbouring rates."""
    days = t - begin + 1
    total = 0.0
    for day in range(begin, t + 1):
        total += x[day] if x[day] > 0 else 0.0
    rate = total / days
    # Harmonic means stay below twice the rate, which keeps the parabola positive.
    left = 2 * rate * before / (rate + before) if before > 0 else np.nan
    right = 2 * rate * after / (rate + after) if after > 0 else np.nan
    left = left if left == left else 2 * rate - right if right == right else rate
    right = right if right == right else 2 * rate - left
    weights = np.empty(days)
    for i in range(days):
        s = (i + 0.5) / days
        weights[i] = left + (right - left) * s + 6 * (rate - (left + right) / 2) * s * (1 - s)
    share_out(x, kinds, begin, weights, total, kind)
