"""Fit y = week effect + region effect + log(1 − k·c) by weighted least squares, searching over k = 1/λ."""

import math

import numpy as np

from .compiling import Floats, Ints, helper, kernel, vector_loop


@vector_loop
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@helper
def _factor(weight: Floats) -> tuple[Floats, Floats]:
    """For effects on both axes: 1/(each column's weight), and the Cholesky factor of the rows' reduced equations."""
    rows, columns = weight.shape
    inverse, scaled, factor = np.zeros(columns), np.empty(columns), np.zeros((rows, rows))
    for i in range(rows):
        for j in range(columns):
            inverse[j] += weight[i, j]
    for j in range(columns):
        inverse[j] = 1 / inverse[j] if inverse[j] > 0 else 0.0
    for i in range(rows):
        total = 0.0
        for j in range(columns):
            scaled[j] = weight[i, j] * inverse[j]
            total += weight[i, j]
        for k in range(i + 1):
            entry = (total if k == i else 0.0) - _dot(scaled, weight[k]) - _dot(factor[i, :k], factor[k, :k])
            if k < i:
                factor[i, k] = entry * factor[k, k]
            elif entry > 1e-9 * total:  # the diagonal is kept inverted; 0 pins an effect that the others determine
                factor[i, i] = 1 / math.sqrt(entry)
    return inverse, factor


@helper
def _remove_effects(values: Floats, weight: Floats, inverse: Floats, factor: Floats) -> None:
    rows, columns = weight.shape
    effect, mean = np.empty(rows), np.empty(columns)
    for sweep in range(2):  # column means, then row effects, then the column means that those shift
        mean.fill(0.0)
        for i in range(rows):
            row, row_weight = values[i], weight[i]
            for j in range(columns):
                mean[j] += row_weight[j] * inverse[j] * row[j]
        for i in range(rows):
            row = values[i]
            for j in range(columns):
                row[j] -= mean[j]
        if sweep == 0:
            for i in range(rows):
                effect[i] = (_dot(weight[i], values[i]) - _dot(factor[i, :i], effect[:i])) * factor[i, i]
            for i in range(rows - 1, -1, -1):
                effect[i] *= factor[i, i]
                row, own = values[i], effect[i]
                for k in range(i):
                    effect[k] -= factor[i, k] * own
                for j in range(columns):
                    row[j] -= own


@helper
def _fit(y: Floats, c: Floats, weight: Floats, regions_are_rows: bool) -> tuple[float, float, int]:
    """k, its standard error clustered by region, and the number of regions that inform it."""
    rows, columns = y.shape
    inverse, factor = _factor(weight)
    residual, slope = np.empty((rows, columns)), np.empty((rows, columns))
    score, spread = np.empty(rows if regions_are_rows else columns), np.empty(rows if regions_are_rows else columns)
    highest = 0.0
    for value in c.ravel():
        highest = max(highest, value)
    if highest <= 0:
        return np.nan, np.nan, 0
    k, low, high, curvature = 0.0, -20 / highest, 1 / highest, 0.0
    for _ in range(80):
        score.fill(0.0)
        spread.fill(0.0)
        size = bend = 0.0
        for i in range(rows):
            for j in range(columns):
                left = 1 - k * c[i, j]
                residual[i, j], slope[i, j] = y[i, j] - (math.log(left) if left != 1 else 0.0), c[i, j] / left
                size += weight[i, j] * slope[i, j] ** 2
        _remove_effects(residual, weight, inverse, factor)
        _remove_effects(slope, weight, inverse, factor)
        for i in range(rows):
            for j in range(columns):
                score[i if regions_are_rows else j] += weight[i, j] * slope[i, j] * residual[i, j]
                spread[i if regions_are_rows else j] += weight[i, j] * slope[i, j] ** 2
                bend += weight[i, j] * residual[i, j] * (c[i, j] / (1 - k * c[i, j])) ** 2
        gradient, curvature = score.sum(), spread.sum()
        if not curvature > 1e-12 * size:
            return np.nan, np.nan, 0
        low, high = (low, k) if gradient > 0 else (k, high)
        step = -gradient / max(curvature + bend, curvature / 4)  # Newton's, inside a shrinking bracket
        if not low <= k + step < high:
            step = (low + high) / 2 - k
        k += step
        if abs(step) * highest < 1e-5:
            break
    regions = 0
    for value in spread:
        regions += 1 if value > 0 else 0
    return k, math.sqrt(_dot(score, score) * regions / (regions - 1.0)) / curvature, regions


@kernel
def fit_weeks(y: Floats, c: Floats, weight: Floats, start: Ints, stop: Ints) -> Floats:
    """[3, windows]: k, its standard error and the regions used, for arrays of [regions, weeks] and ranges of weeks."""
    out = np.full((3, len(start)), np.nan)
    regions = len(y)
    for w in range(len(start)):
        weeks = stop[w] - start[w] + 1
        if weeks < 3:
            continue
        upright = regions <= weeks  # the shorter axis is the one to factor
        cut = np.empty((3, regions, weeks) if upright else (3, weeks, regions))
        for r in range(regions):
            for week in range(weeks):
                i, j, at = (r, week, start[w] + week) if upright else (week, r, start[w] + week)
                cut[0, i, j], cut[1, i, j], cut[2, i, j] = y[r, at], c[r, at], weight[r, at]
        out[0, w], out[1, w], out[2, w] = _fit(cut[0], cut[1], cut[2], upright)
    return out
