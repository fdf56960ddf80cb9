"""The slow, obvious twins of the kernels, each for one series."""

import math

import numpy as np
from scipy import optimize, stats


def convolve(daily, weights):
    return [sum(w * daily[t - lag] for lag, w in enumerate(weights) if lag <= t) for t in range(len(daily))]


def ratio_rt(local, pressure, days):
    ratios = [j / p if p > 0 else math.nan for j, p in zip(local, pressure, strict=True)]
    return [np.mean(ratios[t - days + 1 : t + 1]) if t >= days - 1 else math.nan for t in range(len(ratios))]


def cori(local, pressure, days, shape, rate):
    rows = np.full((3, len(local)), np.nan)
    for t in range(days, len(local)):
        window = slice(t - days + 1, t + 1)
        posterior = stats.gamma(shape + sum(local[window]), scale=1 / (rate + sum(pressure[window])))
        rows[:, t] = posterior.mean(), *posterior.ppf([0.025, 0.975])
    return rows


def moving_mean(daily, back, ahead):
    return [np.mean(daily[max(t - back, 0) : t + ahead + 1]) for t in range(len(daily))]


def frequencies(cases, deaths, t):
    return max(cases[t], 0), max(cases[t - 1] - deaths[t], 0), max(cases[t - 2] - deaths[t - 1] - deaths[t], 0)


def chao(f1, f2, f3, upper, corrected):
    """The paper's long form. Given Fractions it is exact."""
    f0 = max(f1 * (f1 - 1) / (1 + f2) if corrected or f2 == 0 else f1 * f1 / f2, 0)
    if not upper or f1 + f2 == 0:
        return 0 if upper else f0
    n = f1 + f2 + f3
    if f2 == 0:  # the long form is 0/0
        return f1 + f0 * n / f1
    p1, p2, pi0 = f1 / n, (f1 + f2) / n, f0 / (f0 + f1 + f2)
    pi1, pi2 = pi0 + (1 - pi0) * p1, pi0 + (1 - pi0) * p2
    u = (p2 - p1) / (1 - pi1 / pi2 + p2 - p1)
    return n * u / (1 - u)


def bootstrap_excess(cases, deaths, upper, corrected, imputed, draws):
    """Each replicate's sum less the estimate, by NumPy's exact multinomial."""
    random, total = np.random.default_rng(1), np.zeros(draws)
    for t in range(2, len(cases)):
        counts = frequencies(cases, deaths, t)
        hidden = chao(*counts, upper, corrected)
        classes = np.array([*counts, hidden * imputed])
        if classes.sum() > 0:
            drawn = random.multinomial(round(classes.sum()), classes / classes.sum(), draws).tolist()
            total += np.array([chao(f1, f2, f3, upper, corrected) for f1, f2, f3, _ in drawn]) - hidden
    return total


def tanh_curve(t, c1, c2, c3):
    return c1 * (np.tanh(c2 * t - c3) + np.tanh(c3))


def tanh_fit(t, counts, start):
    return optimize.curve_fit(tanh_curve, t, counts, start, xtol=1e-14, ftol=1e-14, maxfev=20_000)


def peak_constants(rate, count, day):
    c3 = optimize.brentq(lambda x: math.tanh(x) / x - count / (rate * day), 1e-6, 1e6)
    return rate * day / c3, c3 / day, c3


def wave_starts(smooth, depth, least_share):
    """Cut after the lowest day between a wave's peak and the first later day that rises far enough above it."""
    cuts, begin = [], 0
    for t in range(1, len(smooth)):
        peak = max(range(begin, t), key=lambda day: (smooth[day], day))
        trough = min(range(peak, t), key=lambda day: smooth[day])
        lower = min(smooth[peak], smooth[t])
        if lower >= least_share * max(smooth) and smooth[trough] < depth * lower:
            cuts.append(trough + 1)
            begin = t
    return cuts


def detection_bound(reported, rt, removal):
    """I0, the binding day, and daily new cases."""
    per_initial = np.array(
        [rt[t] * removal * math.exp(removal * np.trapezoid(rt[: t + 1] - 1)) for t in range(len(rt))]
    )
    needed = reported / per_initial
    return needed.max(), needed.argmax(), needed.max() * per_initial


def depletion(rt, c, v, start, stop, k=1.0):
    """a, b and, with v, d."""
    rows = []
    for t in range(start, stop + 1):
        known = np.flatnonzero(~np.isnan(rt[:, t]))
        for r in known:
            pooled = np.mean(rt[known, t] / (1 - k * c[known, t]))
            rows.append([rt[r, t] / pooled, 1, c[r, t], *([] if v is None else [v[r, t]])])
    return np.linalg.lstsq(np.array(rows)[:, 1:], np.array(rows)[:, 0], rcond=None)[0]


def depletion_panel(y, c, weight):
    regions, weeks = y.shape
    effects = np.hstack([np.repeat(np.eye(regions), weeks, axis=0), np.tile(np.eye(weeks), (regions, 1))])
    root = np.sqrt(weight.ravel())

    def squared_error(k):
        left = root * (y - np.log(1 - k * c)).ravel()
        return np.sum((left - root[:, None] * effects @ np.linalg.lstsq(root[:, None] * effects, left)[0]) ** 2)

    return optimize.minimize_scalar(squared_error, bounds=(-10, 0.999 / c.max()), options={"xatol": 1e-9}).x


def fading_sum(daily, days):
    return [sum(daily[s] * math.exp((s - t) / days) for s in range(t + 1)) for t in range(len(daily))]


def accumulate(cases, exposure, people):
    hidden = []
    for t in range(len(cases)):
        susceptible = max(people - sum(cases[: t + 1]) - sum(hidden), 0)
        hidden.append(susceptible * (1 - math.exp(-exposure[t] / people)))
    return hidden


def difference(totals):
    known, daily = np.flatnonzero(~np.isnan(totals)), np.full(len(totals), np.nan)
    daily[known] = np.diff(totals[known], prepend=0)
    return daily


def count_moves(values):
    steps = np.diff(values[~np.isnan(values)])
    return [sum(steps > 0), sum(steps < 0), sum(np.diff(steps) < -1)]


def spread(total, days, before, after):
    """The unrounded parabola that cleaning lays over a gap: it meets the harmonic means with the neighbours' rates."""
    rate = total / days
    left, right = stats.hmean([rate, before]), stats.hmean([rate, after])
    parabola = np.linalg.solve([[0, 0, 1], [1, 1, 1], [1 / 3, 1 / 2, 1]], [left, right, rate])
    weights = np.polyval(parabola, (np.arange(days) + 0.5) / days)
    return total * weights / weights.sum()


def move_backlog(daily, t, days):
    """Day t takes the mean of the weeks around it, and the days before share the rest in proportion."""
    moved, level = daily.copy(), np.mean([*daily[t - 7 : t], *daily[t + 1 : t + 8]])
    moved[t - days : t] *= 1 + (daily[t] - level) / daily[t - days : t].sum()
    moved[t] = level
    return moved
