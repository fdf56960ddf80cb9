"""Regression of Rt/R̄ on cumulative cases across a group's regions (Palatella, Vanni and Lambert 2021)."""

import numpy as np

from .compiling import Floats, Ints, Singles, helper, kernel, lane
from .lanes import derive_key, uniform
from .renewal import add_eight

# A day's sums over regions, with y = Rt/R̄. Those with ν, the vaccinated share, come last and are used by the plane.
_N, _C, _CC, _Y, _YC, _V, _VV, _VC, _YV = range(9)


@lane
def _terms(rt: float, c: float, v: float) -> tuple[float, ...]:
    return 1.0, c, c * c, rt, rt * c, v, v * v, v * c, rt * v


@lane
def _solve(s: Floats, earlier: Floats, k: int, plane: bool) -> tuple[float, float, float]:
    """a, b and d from column k of the sums, less those before the window."""
    n, c, y = s[_N, k] - earlier[_N, k], s[_C, k] - earlier[_C, k], s[_Y, k] - earlier[_Y, k]
    cc, yc = s[_CC, k] - earlier[_CC, k] - c * c / n, s[_YC, k] - earlier[_YC, k] - y * c / n
    if not (n >= 3 and cc > 1e-12 * c * c / n):
        return np.nan, np.nan, np.nan
    if plane:
        v = s[_V, k] - earlier[_V, k]
        vv, vc = s[_VV, k] - earlier[_VV, k] - v * v / n, s[_VC, k] - earlier[_VC, k] - v * c / n
        yv, determinant = s[_YV, k] - earlier[_YV, k] - y * v / n, cc * vv - vc * vc
        if v > 0 and determinant > 1e-12 * cc * vv:
            b, d = (yc * vv - yv * vc) / determinant, (yv * cc - yc * vc) / determinant
            return (y - b * c - d * v) / n, b, d
    return (y - yc / cc * c) / n, yc / cc, np.nan


@kernel
def daily_sums(rt: Floats, c: Floats, v: Floats, depletion: float) -> tuple[Floats, Floats]:
    """The running sums [days + 1, 9, 1], and R̄: the mean over regions of Rt/(1 − depletion·c). NaN Rt is skipped."""
    regions, days = rt.shape
    sums, pooled = np.zeros((days + 1, 9, 1)), np.zeros(days)
    for r in range(regions):
        for t in range(days):
            if rt[r, t] == rt[r, t]:
                pooled[t] += rt[r, t] / (1 - depletion * c[r, t])
                for j, term in enumerate(_terms(rt[r, t], c[r, t], v[r, t])):
                    sums[t + 1, j, 0] += term
    for t in range(days):
        pooled[t] /= sums[t + 1, _N, 0]
        for j in range(9):
            scale = 1 / pooled[t] if j in (_Y, _YC, _YV) and sums[t + 1, j, 0] != 0 else 1.0
            sums[t + 1, j, 0] = sums[t, j, 0] + sums[t + 1, j, 0] * scale
    return sums, pooled


@kernel
def fit_windows(sums: Floats, start: Ints, stop: Ints, plane: bool) -> Floats:
    """[3, windows]: the intercept a, the slope b, and the plane's d."""
    out = np.full((3, len(start)), np.nan)
    for w in range(len(start)):
        if start[w] <= stop[w]:
            out[0, w], out[1, w], out[2, w] = _solve(sums[stop[w] + 1], sums[start[w]], 0, plane)
    return out


@kernel
def slope_range(sums: Floats, start: Ints, stop: Ints, earliest: int, latest: int, plane: bool) -> Floats:
    """[2, windows]: the least and greatest b as the first day used runs from `earliest` to `latest`."""
    out = np.full((2, len(start)), np.nan)
    for w in range(len(start)):
        for begin in range(max(earliest, start[w]), min(max(latest, start[w]), stop[w]) + 1):
            b = _solve(sums[stop[w] + 1], sums[begin], 0, plane)[1]
            if b == b:
                out[0, w], out[1, w] = out[0, w] if out[0, w] < b else b, out[1, w] if out[1, w] > b else b
    return out


@helper
def _resample(key: np.uint64, regions: int, padded: int, first_draw: int, draws: int) -> Floats:
    """How often each replicate picks each region, flat over [padded, draws]."""
    picks = np.zeros(padded * draws)
    for slot in range(regions):
        stream = derive_key(key, slot)
        for k in range(draws):
            picks[min(int(np.float64(uniform(stream, first_draw + k)) * regions), regions - 1) * draws + k] += 1
    return picks


@kernel
def bootstrap_slopes(
    rt: Floats, c: Floats, v: Floats, depletion: float, start: Ints, stop: Ints, plane: bool, key: np.uint64, draws: int
) -> Singles:
    """[windows, draws]: b with the regions resampled, and R̄ worked out afresh in every replicate."""
    regions, days = rt.shape
    padded, used, width = -(-regions // 8) * 8, 9 if plane else 5, 128  # a block of replicates stays in cache
    out = np.full((len(start), draws), np.nan, np.float32)
    terms, today, sums = np.zeros((used + 1, padded)), np.empty((used + 1, width)), np.zeros((days + 1, used, width))
    for first_draw in range(0, draws, width):
        picks = _resample(key, regions, padded, first_draw, width)
        for t in range(days):
            for r in range(regions):
                known = rt[r, t] == rt[r, t]
                values = _terms(rt[r, t], c[r, t], v[r, t])
                for j in range(used):
                    terms[j, r] = values[j] if known else 0.0
                terms[used, r] = rt[r, t] / (1 - depletion * c[r, t]) if known else 0.0
            today.fill(0.0)
            for r in range(0, padded, 8):
                for j in range(used + 1):
                    add_eight(picks, r * width, width, terms[j, r:], today[j])
            inverse, count = today[used], today[_N]
            for k in range(width):
                inverse[k] = count[k] / inverse[k] if count[k] > 0 else 0.0
            for j in range(used):
                before, added, after, scaled = sums[t, j], today[j], sums[t + 1, j], j in (_Y, _YC, _YV)
                for k in range(width):
                    after[k] = before[k] + (added[k] * inverse[k] if scaled else added[k])
        for w in range(len(start)):
            if start[w] <= stop[w]:
                through, earlier = sums[stop[w] + 1], sums[start[w]]
                for k in range(min(width, draws - first_draw)):
                    out[w, first_draw + k] = _solve(through, earlier, k, plane)[1]
    return out
