"""Finding and repairing the faults of reported counts. A series runs from its first known day to its last."""

import math
from typing import NamedTuple

import numpy as np

from .compiling import Codes, Floats, helper, kernel
from .spreading import mean_rate, rescale_history, share_out, spread

TYPO, REVISION, MISSING, GAP, WEEKLY, BACKLOG, STALE = range(1, 8)
LONGEST_PERIOD = 31  # of regular reports; a grid needs this many days before the first report
_WEEK = 7


class Rules(NamedTuple):
    typo_tolerance: float
    revision_days: int
    gap_fraction: float
    gap_expected: float
    backlog_factor: float
    backlog_least: float
    backlog_history: float
    backlog_days: int
    stale_rate: float


@helper
def _next_report(x: Floats, t: int, direction: int, reach: int) -> int:
    """The nearest day within `reach` that has a count other than 0, or −1."""
    for distance in range(1, reach + 1):
        day = t + direction * distance
        if 0 <= day < len(x) and abs(x[day]) > 0:
            return day
    return -1


@helper
def _fix_typo(x: Floats, kinds: Codes, t: int, tolerance: float) -> None:
    """Even out the fall on day t with a jump beside it, if together they make two usual reports."""
    for direction in (-1, 1):
        other = _next_report(x, t, direction, _WEEK)
        if other < 0 or x[other] < 0:
            continue
        begin, end = min(t, other), max(t, other)
        before, after = _next_report(x, begin, -1, _WEEK), _next_report(x, end, 1, _WEEK)
        left, right = max(x[before], 0.0) if before >= 0 else 0.0, max(x[after], 0.0) if after >= 0 else 0.0
        usual, pair = (left + right) / max((before >= 0) + (after >= 0), 1), x[t] + x[other]
        if abs(pair - 2 * usual) < tolerance * min(x[other] - usual, usual - x[t]):
            weights = np.full(end - begin + 1, np.nan)
            weights[0] = weights[-1] = 1.0
            share_out(x, kinds, begin, weights, max(pair, 0.0), TYPO)
            x[end] += min(pair, 0.0)
            return


@helper
def _fix_negatives(x: Floats, kinds: Codes, rules: Rules) -> None:
    for t in range(len(x)):
        if x[t] < 0:
            _fix_typo(x, kinds, t, rules.typo_tolerance)
        if x[t] < 0:
            rescale_history(x, kinds, t, mean_rate(x, t - _WEEK, t) if t else 0.0, rules.revision_days, REVISION)


@helper
def _rate_after(x: Floats, t: int, days: int) -> float:
    """The rate over at least `days` days after t, through to the report that covers them."""
    end = min(t + days, len(x) - 1)
    report = end if x[end] > 0 else _next_report(x, end, 1, LONGEST_PERIOD)
    return mean_rate(x, t + 1, max(end, report) + 1)


@helper
def _is_backlog(x: Floats, t: int, excess: float, usual: float, rules: Rules) -> bool:
    """Beyond chance, yet in proportion to the history that it would belong to."""
    history = t * mean_rate(x, 0, t)
    return excess >= max(rules.backlog_least, 6 * math.sqrt(usual)) and excess <= rules.backlog_history * history


@helper
def _fill(x: Floats, kinds: Codes, begin: int, t: int, rules: Rules, kind: int) -> None:
    """Spread the report of day t over the gap that began on day `begin`."""
    days = t - begin + 1
    usual = max(mean_rate(x, begin - max(days, _WEEK), begin), _rate_after(x, t, max(days, _WEEK)))
    after = _rate_after(x, t, days)
    if after == after and x[t] > rules.backlog_factor * usual * days and _is_backlog(x, begin, x[t], usual, rules):
        for day in range(begin, t):
            x[day] = x[day] if x[day] == x[day] else 0.0
            kinds[day] = kinds[day] or kind
        rescale_history(x, kinds, t, usual * days, rules.backlog_days, BACKLOG)
    spread(x, kinds, begin, t, mean_rate(x, begin - days, begin), after, WEEKLY if days == _WEEK else kind)


@helper
def _fill_absent(x: Floats, kinds: Codes, zeros_omitted: bool, rules: Rules) -> None:
    begin = 0
    for t in range(len(x)):
        if x[t] == x[t]:
            if begin < t and zeros_omitted:
                x[begin:t] = 0.0
            elif begin < t:
                _fill(x, kinds, begin, t, rules, MISSING)
            begin = t + 1


@helper
def _fill_gaps(x: Floats, kinds: Codes, rules: Rules) -> bool:
    """Runs of days with (almost) no counts, where too many were expected for that to be chance."""
    changed, t = False, 1
    while t < len(x):
        begin = t
        t += 1
        if x[begin] > 0 and x[begin] > rules.gap_fraction * max(x[begin - 1], x[min(begin + 1, len(x) - 1)]):
            continue
        before, trickle, end = mean_rate(x, begin - _WEEK, begin), 0.0, begin
        while end < len(x) and x[end] <= rules.gap_fraction * before:
            trickle += x[end]
            end += 1
        days = end - begin
        if days == 0 or end == len(x):
            t = max(t, end) if before == 0 else t
            continue
        rate, after = (trickle + x[end]) / (days + 1), _rate_after(x, end, _WEEK)
        real_pause = days > _WEEK and before < rules.stale_rate and not x[end] > 2 * after
        if days * min(rate, before) - trickle >= rules.gap_expected and trickle < 0.3 * rate * days and not real_pause:
            _fill(x, kinds, begin, end, rules, GAP)
            changed, t = True, end + 1
        elif trickle == 0:
            # The first of a run of periodic reports has no rate before it: the next two show its period.
            second = _next_report(x, end, 1, 2 * _WEEK)
            period = second - end
            if 3 <= period <= days + 1 and _next_report(x, second, 1, period) == second + period:
                least = min(x[end], x[second], x[second + period])
                if least * (period - 1) / period >= rules.gap_expected:
                    _fill(x, kinds, end - period + 1, end, rules, GAP)
                    changed = True
            t = end + 1
    return changed


@helper
def _move_backlogs(x: Floats, kinds: Codes, rules: Rules) -> bool:
    """Single days far above both their neighbours and the weeks around them. An outbreak lasts longer."""
    changed = False
    for t in range(_WEEK, len(x) - 1):
        if x[t] > 0.75 * rules.backlog_factor * max(x[t - 1], x[t + 1]):
            before, after = mean_rate(x, t - _WEEK, t), mean_rate(x, t + 1, t + 1 + _WEEK)
            usual = max(before, after)
            if before >= 1 and x[t] > rules.backlog_factor * usual and _is_backlog(x, t, x[t] - usual, usual, rules):
                rescale_history(x, kinds, t, (before + after) / 2, rules.backlog_days, BACKLOG)
                changed = True
    return changed


@helper
def _stale_from(x: Floats, rules: Rules) -> int:
    """Where trailing zeros begin, if they follow too busy a time to be the end of the epidemic; else len(x)."""
    end = len(x)
    while end > 0 and x[end - 1] == 0:
        end -= 1
    rate = min(mean_rate(x, end - _WEEK, end), mean_rate(x, end - 3, end))
    return end if end >= _WEEK and rate >= rules.stale_rate and rate * (len(x) - end) >= rules.gap_expected else len(x)


@helper
def _reporting(row: Floats, first: int, last: int, cumulative: bool) -> tuple[int, bool]:
    """The days that the first report covers, and whether absent days are just zeros that the file leaves out."""
    reports, zeros, ones, previous, first_period, second_period = 0, 0, 0, first, 0, 0
    for t in range(first + 1, last + 1):
        if row[t] == row[t]:
            reports, zeros, ones = reports + 1, zeros + (row[t] == 0), ones + (row[t] <= 2)
            first_period = t - previous if reports == 1 else first_period
            second_period = t - previous if reports == 2 else second_period
            previous = t
    regular = 2 <= first_period <= LONGEST_PERIOD and abs(first_period - second_period) <= 3 * (first_period >= 28)
    regular = regular and (first_period >= _WEEK or reports * first_period == last - first)
    if regular and not (cumulative and row[first] > 2 * row[first + first_period]):
        return min(first_period, first + 1), False
    return 1, not cumulative and zeros == 0 and 10 * ones > reports


@kernel
def clean(daily: Floats, cumulative: Codes, leader: Codes, full: bool, rules: Rules) -> Codes:
    """Repair in place, and return the kind of repair on each day. NaN marks a day without a report.

    `leader` holds the kinds found in the cases: where those were not reported, neither were this column's zeros.
    Without `full`, only negative and absent days are repaired.
    """
    all_kinds = np.zeros(daily.shape, np.uint8)
    for r in range(len(daily)):
        row, first, last = daily[r], 0, daily.shape[1] - 1
        while first <= last and row[first] != row[first]:
            first += 1
        while last >= first and row[last] != row[last]:
            last -= 1
        if first > last:
            continue
        period, zeros_omitted = _reporting(row, first, last, cumulative[r] != 0)
        while last > first and row[last] == 0 and leader[r, last] == STALE:
            row[last], all_kinds[r, last] = np.nan, STALE
            last -= 1
        while row[last] != row[last]:
            last -= 1
        unreported = False
        for t in range(last, first, -1):  # backward, from each report into the gap that it closes
            silent = row[t] == 0 and t < last and GAP <= leader[r, t] <= WEEKLY and GAP <= leader[r, t + 1] <= WEEKLY
            unreported = silent and (unreported or row[t + 1] > 0)
            if unreported:
                row[t], all_kinds[r, t], all_kinds[r, t + 1] = np.nan, leader[r, t], leader[r, t]
        x, kinds = row[first - period + 1 : last + 1], all_kinds[r, first - period + 1 : last + 1]
        _fix_negatives(x, kinds, rules)
        _fill_absent(x, kinds, zeros_omitted, rules)
        for _ in range(200 if full else 0):  # until nothing changes, so that cleaning again would not either
            if _fill_gaps(x, kinds, rules) or _move_backlogs(x, kinds, rules):
                continue
            stale = _stale_from(x, rules)
            if stale == len(x):
                break
            x[stale:], kinds[stale:] = np.nan, STALE
            x = x[:stale]
    return all_kinds
