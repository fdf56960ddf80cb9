"""What a competent user would write with NumPy and SciPy: one region at a time, vectorised over days and draws."""

import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, optimize, signal, special

from darkfigure_kernels.compiling import Floats, Ints


def chao_bound(f1: Floats, f2: Floats, f3: Floats, upper: bool) -> Floats:
    f0 = f1 * np.maximum(f1 - 1, 0) / (1 + f2)
    return f1 + f2 + f0 * (f1 + f2 + f3) / np.maximum(f1 + f2, 1) if upper else f0


def chao_windows(cases: Floats, deaths: Floats, start: Ints, stop: Ints, upper: bool, draws: int) -> Floats:
    """[4, windows]: hidden cases, then the 2.5% point, mean and 97.5% point of their imputed bootstrap."""
    f = np.maximum([cases[2:], cases[1:-1] - deaths[2:], cases[:-2] - deaths[1:-1] - deaths[2:]], 0)
    hidden = chao_bound(*f, upper)
    classes = np.column_stack([*f, hidden])
    size = classes.sum(axis=1)
    shares = classes / np.maximum(size, 1e-9)[:, None]
    drawn = np.random.default_rng(0).multinomial(np.rint(size).astype(np.int64), shares, (draws, len(size)))
    daily = np.vstack([hidden, chao_bound(drawn[..., 0], drawn[..., 1], drawn[..., 2], upper)])
    running = np.pad(daily.cumsum(axis=1), ((0, 0), (3, 0)))
    sums = running[:, stop + 1] - running[:, start]
    low, high = np.percentile(sums[1:], [2.5, 97.5], axis=0)
    return np.array([sums[0], low, sums[1:].mean(axis=0), high])


def _tanh(t: Floats, c1: float, c2: float, c3: float) -> Floats:
    return c1 * (np.tanh(c2 * t - c3) + np.tanh(c3))


def _tanh_jacobian(t: Floats, c1: float, c2: float, c3: float) -> Floats:
    now, begin = np.tanh(c2 * t - c3), np.tanh(c3)
    return np.column_stack([now + begin, c1 * t * (1 - now**2), c1 * (now**2 - begin**2)])


def tanh_fit(counts: Floats) -> tuple[float, float, float, float]:
    """c1, c2, c3 and the squared error; NaN without convergence. It starts from the quartiles of the counts."""
    if counts[-1] <= 0:
        return np.nan, np.nan, np.nan, np.nan
    t = np.arange(1.0, len(counts) + 1)
    early, middle, late = t[np.argmax(counts[:, None] >= counts[-1] * np.array([0.25, 0.5, 0.75]), axis=0)]
    c2 = 1.1 / max(late - early, 2)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            c, _ = optimize.curve_fit(_tanh, t, counts, (0.6 * counts[-1], c2, c2 * middle), jac=_tanh_jacobian)
    except RuntimeError:
        return np.nan, np.nan, np.nan, np.nan
    return *c, float(((_tanh(t, *c) - counts) ** 2).sum())


CONVOLUTIONS = {
    "np.convolve": lambda daily, g: np.array([np.convolve(row, g)[: len(row)] for row in daily]),
    "signal.lfilter": lambda daily, g: signal.lfilter(g, 1, daily, axis=1),
    "signal.fftconvolve": lambda daily, g: signal.fftconvolve(daily, g[None], axes=1)[:, : daily.shape[1]],
    "signal.oaconvolve": lambda daily, g: signal.oaconvolve(daily, g[None], axes=1)[:, : daily.shape[1]],
    "ndimage.convolve1d": lambda daily, g: ndimage.convolve1d(daily, g, axis=1, mode="constant", origin=-(len(g) // 2)),
}


def cori(cases: Floats, interval: Floats) -> Floats:
    """[3, regions, days − 7]: the mean and its interval, from the window that ends on the eighth day."""
    both = np.array([cases, CONVOLUTIONS["np.convolve"](cases, interval)]).cumsum(axis=2)
    local, pressure = both[:, :, 7:] - both[:, :, :-7]
    shape = 1 + local
    return np.array([shape, special.gammaincinv(shape, 0.025), special.gammaincinv(shape, 0.975)]) / (0.2 + pressure)


def ratio_rt(cases: Floats, interval: Floats) -> Floats:
    pressure = np.convolve(cases, interval)[: len(cases)]
    ratio = np.divide(cases, pressure, out=np.full(len(cases), np.nan), where=pressure > 0)
    return np.concatenate([np.full(6, np.nan), sliding_window_view(ratio, 7).mean(axis=1)])


def detection_bound(cases: Floats, rt: Floats, days: int) -> Floats:
    """The bound on each sliding window's new cases, unsmoothed."""
    excess = np.nan_to_num(rt - 1)
    inflow = 0.1 * sliding_window_view(np.nan_to_num(rt), days)
    growth, reports = sliding_window_view(0.1 * (excess.cumsum() - excess / 2), days), sliding_window_view(cases, days)
    produced = inflow * np.exp(growth - growth[:, :1])
    initial = np.divide(reports, produced, out=np.zeros(produced.shape), where=produced > 0).max(axis=1)
    return initial * produced.sum(axis=1) + (reports * (produced == 0)).sum(axis=1)


def depletion(rt: Floats, c: Floats, days: int, draws: int) -> Floats:
    """[3, windows]: 1/λ in each sliding window, and its interval from resampling the regions."""
    regions = len(rt)
    picks = np.vstack([np.ones(regions), np.random.default_rng(0).multinomial(regions, [1 / regions] * regions, draws)])
    used = (rt > 0) & (rt <= 5) & (np.arange(rt.shape[1]) >= 100)
    rt, c = np.where(used, rt, 0), np.where(used, c, 0)
    count = picks @ used
    inverse = count / np.maximum(picks @ (rt / (1 - c)), 1e-300)
    daily = np.array([count, picks @ c, picks @ c**2, picks @ rt * inverse, picks @ (rt * c) * inverse])
    running = np.pad(daily.cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
    n, x, xx, y, xy = running[:, :, days:] - running[:, :, :-days]
    with np.errstate(all="ignore"):
        slope = (xy - x * y / n) / (xx - x * x / n)
    return -np.vstack([slope[0], np.percentile(slope[1:], [97.5, 2.5], axis=0)])
