"""Least-squares fit of R(t) = c1·[tanh(c2·t − c3) + tanh c3], by Levenberg-Marquardt with an analytic Jacobian.

Many real windows are fitted best at c3 = ±∞, which a search in (c1, c2, c3) crawls toward. So the search runs on

    R = amplitude·(1 + m)·(offset + sign·e)/(1 + m·e),    e = exp(−rate·v),

where v runs from 0 to 1 across the window, away from the side on which the peak lies. Both infinities are then the
plain bound m = 0, nothing overflows, and the amplitude, being linear, is projected out of each step. The searched
parameters are the rate and z = log(1 + m). No fit starts from another window's, so none depends on which others ran.
"""

import math

import numpy as np

from .compiling import Codes, Floats, Ints, helper, kernel, lane, vector_loop, widest_lanes
from .tanh_start import POINTS, nearest_curve

CONVERGED, AT_BOUND, NOT_CONVERGED, NO_DATA = range(4)
# Rows of the result. The covariance is that of (c1, c2, c3).
C1, C2, C3, SQUARED_ERROR, VAR_11, VAR_12, VAR_13, VAR_22, VAR_23, VAR_33 = range(10)

_MIN_RATE, _MAX_RATE_A_DAY, _MIN_Z = 0.02, 80.0, 1e-8
_STEEP = 500.0  # above this rate, exp(−rate) nears the end of double precision
_TOLERANCE, _MAX_STEPS = 1e-9, 100
_BLOCK = 32  # series are padded to whole blocks, so that no loop ends in single steps

Sums = tuple[float, float, float, float, float, float, float, float, float]


@vector_loop
def _fill_exponentials(e: Floats, size: int, first: float, ratio: float) -> None:
    """e[i] = first·ratio^i, by recurrence."""
    widest_lanes()
    square = ratio * ratio
    fourth = square * square
    for i in range(0, _BLOCK, 4):
        e[i], e[i + 1], e[i + 2], e[i + 3] = first, first * ratio, first * square, first * square * ratio
        first *= fourth
    leap = (fourth * fourth * fourth * fourth) ** 2
    for i in range(size - _BLOCK):
        e[i + _BLOCK] = e[i] * leap


@vector_loop
def _products(
    y: Floats, day: Floats, e: Floats, size: int, span: int, floor: float, m: float, e_unit: float, rising: bool
) -> Sums:
    """Inner products among the curve f, its derivatives g (by rate) and h (by z), and the counts y."""
    widest_lanes()
    offset, sign, drift = (-floor, 1.0, floor) if rising else (1.0, -e_unit, 0.0)
    v0, dv = (1.0, -1.0 / span) if rising else (0.0, 1.0 / span)
    scale = 1 + m if rising else 1 + m * floor  # keeps f within 0…1
    pull = sign - m * offset
    ff = fg = fh = gg = gh = hh = fy = gy = hy = 0.0
    for i in range(size):
        inverse = 1 / (1 + m * e[i]) if day[i] > 0 else 0.0
        share = e[i] * inverse if day[i] > 0 else 0.0
        f = scale * (offset * inverse + sign * share)
        g = scale * inverse * (drift - (v0 + dv * day[i]) * (share * pull))
        h = -(1 + m) * share * f
        ff, fg, fh, gg, gh, hh = ff + f * f, fg + f * g, fh + f * h, gg + g * g, gh + g * h, hh + h * h
        fy, gy, hy = fy + f * y[i], gy + g * y[i], hy + h * y[i]
    return ff, fg, fh, gg, gh, hh, fy, gy, hy


@lane
def _evaluate(y: Floats, day: Floats, e: Floats, size: int, span: int, rate: float, z: float, rising: bool) -> Sums:
    floor, shift = math.exp(-rate), 0.0
    if rate < _STEEP:
        ratio = math.exp(rate / span if rising else -rate / span)
        first = ratio if day[0] == 1 else ratio ** day[0]
        _fill_exponentials(e, size, first * floor if rising else first, ratio)
    else:  # nearly a step: move a factor from m to e, so that both stay finite
        shift = max(z - 40, 0.0)
        for i in range(size):
            e[i] = math.exp(min(max(shift - rate * (1 - day[i] / span if rising else day[i] / span), -150.0), 100.0))
    return _products(y, day, e, size, span, floor, math.exp(z - shift) - 1, math.exp(-shift), rising)


@lane
def _step(sums: Sums, rate: float, z: float, span: int, damping: float) -> tuple[float, float, float]:
    """The damped step within the bounds, and the fall in squared error that the linear model promises."""
    ff, fg, fh, gg, gh, hh, fy, gy, hy = sums
    amplitude = fy / ff
    a, b, c = gg - fg * fg / ff, gh - fg * fh / ff, hh - fh * fh / ff
    p, q = gy / amplitude - fg, hy / amplitude - fh
    damped_a, damped_c = abs(a) * (1 + damping) + 1e-15 * gg + 1e-100, abs(c) * (1 + damping) + 1e-15 * hh + 1e-100
    least, most = max(_MIN_RATE, rate / 4) - rate, min(_MAX_RATE_A_DAY * span, rate * 2 + 1) - rate
    d_rate = min(max((p * damped_c - q * b) / (damped_a * damped_c - b * b), least), most)
    d_z = (q - b * d_rate) / damped_c
    if not _MIN_Z - z <= d_z <= 3 + z:
        d_z = min(max(d_z, _MIN_Z - z), 3 + z)
        d_rate = min(max((p - b * d_z) / damped_a, least), most)
    promise = 2 * (p * d_rate + q * d_z) - (a * d_rate * d_rate + 2 * b * d_rate * d_z + c * d_z * d_z)
    return d_rate, d_z, promise * amplitude * amplitude


@lane
def _z_of(log_m: float) -> float:
    return log_m if log_m > 40 else max(math.log(1 + math.exp(log_m)), _MIN_Z)


@lane
def _log_m(z: float) -> float:
    return z + math.log(1 - math.exp(-z))


@lane
def _store(sums: Sums, rate: float, z: float, rising: bool, span: int, variance: float, out: Floats, w: int) -> None:
    """Turn the searched parameters and their covariance into (c1, c2, c3) and theirs."""
    ff, fg, fh, gg, gh, hh, fy, _, _ = sums
    amplitude, log_m = fy / ff, _log_m(z)
    slope, tail = math.exp(z - log_m), math.exp(log_m - rate)  # d(log m)/dz, and m·e at the far end
    c1, c3 = amplitude * slope * (1 + tail) / 2, (rate - log_m if rising else log_m) / 2
    out[C1, w], out[C2, w], out[C3, w] = c1, rate / (2 * span), c3

    a, b, c = gg - fg * fg / ff, gh - fg * fh / ff, hh - fh * fh / ff
    unit = variance / (amplitude * amplitude * (a * c - b * b))
    rr, rz, zz = c * unit, -b * unit, a * unit
    # Gradients by (rate, z) of log c1, with the amplitude following as it must, and of c3.
    late = tail / (1 + tail) if rising else 0.0
    c1_r, c1_z = -fg / ff - late, -fh / ff + ((late - 1) * slope if rising else 1 - slope)
    c3_r, c3_z = (0.5, -slope / 2) if rising else (0.0, slope / 2)
    c1_with_r, c1_with_z = c1_r * rr + c1_z * rz, c1_r * rz + c1_z * zz
    out[VAR_11, w] = c1 * c1 * (c1_r * c1_with_r + c1_z * c1_with_z + variance / (ff * amplitude * amplitude))
    out[VAR_12, w] = c1 * c1_with_r / (2 * span)
    out[VAR_13, w] = c1 * (c3_r * c1_with_r + c3_z * c1_with_z)
    out[VAR_22, w] = rr / (4.0 * span * span)
    out[VAR_23, w] = (c3_r * rr + c3_z * rz) / (2 * span)
    out[VAR_33, w] = c3_r * c3_r * rr + 2 * c3_r * c3_z * rz + c3_z * c3_z * zz


@vector_loop
def _load(cumulative: Floats, base: float, lead: int, size: int, y: Floats, day: Floats) -> float:
    widest_lanes()
    n, squares = len(cumulative), 0.0
    for i in range(size - _BLOCK, size):
        y[i] = day[i] = 0.0
    for i in range(n):
        y[i], day[i] = cumulative[i] - base, lead + i + 1
        squares += y[i] * y[i]
    return squares


@helper
def _fit(
    y: Floats, day: Floats, e: Floats, n: int, squares: float, rate: float, peak: float, out: Floats, w: int
) -> int:
    size, span = -(-n // _BLOCK) * _BLOCK, int(day[n - 1])
    rising = peak > 0.5
    z = _z_of(rate * (1 - peak if rising else peak))
    sums = _evaluate(y, day, e, size, span, rate, z, rising)
    error = squares - sums[6] * sums[6] / sums[0]
    damping, outcome = 1e-6, NOT_CONVERGED
    for _ in range(_MAX_STEPS):
        d_rate, d_z, promise = _step(sums, rate, z, span, damping)
        if abs(promise) <= _TOLERANCE * error + 1e-15 * squares:
            inside = z > 2 * _MIN_Z and 1.001 * _MIN_RATE < rate < 0.999 * _MAX_RATE_A_DAY * span
            outcome = CONVERGED if inside else AT_BOUND
            break
        next_rate, next_z, next_rising = rate + d_rate, max(z + d_z, _MIN_Z), rising
        if next_z > 0.5 * next_rate + 1:  # the peak has crossed the middle
            next_z, next_rising = _z_of(next_rate - _log_m(next_z)), not rising
        trial = _evaluate(y, day, e, size, span, next_rate, next_z, next_rising)
        trial_error = squares - trial[6] * trial[6] / trial[0]
        gain = (error - trial_error) / promise if promise > 0 else 0.0
        damping = damping / 5 if gain > 0.6 else damping if gain > 0.3 else max(damping * 8, 1e-5)
        if trial_error < error:
            rate, z, rising, sums, error = next_rate, next_z, next_rising, trial, trial_error
    out[SQUARED_ERROR, w] = max(error, 0.0)
    _store(sums, rate, z, rising, span, max(error, 0.0) / (n - 3), out, w)
    return outcome


@kernel
def fit_windows(cumulative: Floats, region: Ints, origin: Ints, start: Ints, stop: Ints) -> tuple[Floats, Codes]:
    """Fit days start…stop, with time and counts measured from the day `origin` < start, which may precede day 0."""
    out = np.full((10, len(start)), np.nan)
    outcome = np.full(len(start), NO_DATA, np.uint8)
    work, sample = np.zeros((3, cumulative.shape[1] + _BLOCK)), np.empty(POINTS, np.float32)
    y, day, e = work[0], work[1], work[2]
    for w in range(len(start)):
        n, lead = stop[w] - start[w] + 1, start[w] - origin[w] - 1
        base = cumulative[region[w], origin[w]] if 0 <= origin[w] < stop[w] else 0.0
        if n < 4 or cumulative[region[w], stop[w]] <= base:
            continue
        squares = _load(cumulative[region[w], start[w] : stop[w] + 1], base, lead, -(-n // _BLOCK) * _BLOCK, y, day)
        rate, peak = nearest_curve(y, n, lead, sample)
        outcome[w] = _fit(y, day, e, n, squares, rate, peak, out, w)
    return out, outcome
