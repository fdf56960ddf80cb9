import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import naive
from darkfigure_kernels import depletion, depletion_panel, tanh_fit
from support import SERIES, ints

SEEDS = st.integers(0, 10_000)


def fit(cumulative, origin=0):
    out, outcome = tanh_fit.fit_windows(cumulative[None], ints(0), ints(origin), ints(1), ints(len(cumulative) - 1))
    return out[:, 0], outcome[0]


@given(st.sampled_from([300, 1e5, 5e9]), st.floats(0.03, 0.15), st.floats(0.25, 0.75), st.sampled_from([0, -5]), SEEDS)
def test_tanh_fit_and_covariance_equal_scipy(c1, c2, peak, origin, seed):
    t, true = np.arange(1.0, 91) - origin, (c1, c2, c2 * 90 * peak)
    counts = naive.tanh_curve(t, *true) + np.random.default_rng(seed).normal(0, c1 / 100, 90)
    ours, outcome = fit(np.concatenate([[0], counts]), origin)
    constants, covariance = naive.tanh_fit(t, counts, true)
    assert outcome == tanh_fit.CONVERGED
    assert_allclose(ours[:3], constants, rtol=1e-5)
    scale = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))[np.triu_indices(3)]
    assert_allclose(ours[tanh_fit.VAR_11 :] / scale, covariance[np.triu_indices(3)] / scale, atol=1e-3)


@given(SERIES)
def test_tanh_fit_reports_its_own_error_on_any_counts(daily):
    cumulative = np.concatenate([[0], daily.cumsum()])
    ours, outcome = fit(cumulative)
    assert (outcome == tanh_fit.NO_DATA) == (len(daily) < 4 or cumulative[-1] <= 0)
    if outcome == tanh_fit.CONVERGED:
        error = np.sum((naive.tanh_curve(np.arange(len(cumulative)), *ours[:3]) - cumulative) ** 2)
        assert ours[tanh_fit.SQUARED_ERROR] == pytest.approx(error, rel=1e-4, abs=1e-9 * cumulative @ cumulative)


def test_pure_growth_has_no_peak():
    assert fit(np.expm1(0.08 * np.arange(60)))[1] == tanh_fit.AT_BOUND


def group(seed, regions=7, days=40):
    random = np.random.default_rng(seed)
    c, v = (random.uniform(0, 0.002, (regions, 1)) * random.uniform(0, 2, (regions, days)) for _ in range(2))
    c, v = c.cumsum(axis=1), 5 * v.cumsum(axis=1)
    rt = (1 - 4 * c - 0.5 * v) * random.lognormal(0, 0.05, c.shape) * random.uniform(0.8, 1.3, days)
    rt[random.random(c.shape) < 0.15] = np.nan
    rt[:, 3] = np.nan
    return rt, c, v


@given(SEEDS, st.booleans(), st.sampled_from([1.0, 3.0]))
def test_depletion_fit_and_range(seed, plane, k):
    rt, c, v = group(seed)
    sums, v = depletion.daily_sums(rt, c, v, k)[0], v if plane else None
    ours = depletion.fit_windows(sums, ints(2, 3), ints(35, 3), plane)
    assert_allclose(ours[: 2 + plane, 0], naive.depletion(rt, c, v, 2, 35, k), rtol=1e-7)
    assert np.isnan(ours[:, 1]).all()  # a day on which no region has an Rt
    slopes = [naive.depletion(rt, c, v, start, 35, k)[1] for start in range(5, 9)]
    assert_allclose(
        depletion.slope_range(sums, ints(0), ints(35), 5, 8, plane)[:, 0], [min(slopes), max(slopes)], rtol=1e-7
    )


@pytest.mark.parametrize("plane", [False, True])
def test_depletion_bootstrap_resamples_regions(plane):
    rt, c, v = group(1, regions=11, days=20)
    ours = depletion.bootstrap_slopes(rt, c, v, 1.0, ints(0), ints(19), plane, np.uint64(5), 5000)[0]
    picks = np.random.default_rng(0).integers(11, size=(500, 11))
    exact = np.array([naive.depletion(rt[p], c[p], v[p] if plane else None, 0, 19)[1] for p in picks])
    for share in (0.1, 0.5, 0.9):
        assert np.mean(exact < np.quantile(ours, share)) == pytest.approx(
            share, abs=4 * np.sqrt(share * (1 - share) / 500)
        )


@given(SEEDS, st.sampled_from([(4, 9), (9, 4)]))
def test_depletion_panel(seed, shape):
    rt, c, _ = group(seed, *shape)
    random = np.random.default_rng(seed)
    c = 4 * c
    y, weight = (
        np.log(1 - 3 * c) + random.normal(0, 0.003, shape) + random.normal(size=shape[1]),
        random.uniform(1, 50, shape),
    )
    weight[0, 1] = 0
    k, error, regions = depletion_panel.fit_weeks(y, c, weight, ints(0), ints(shape[1] - 1))[:, 0]
    assert k == pytest.approx(naive.depletion_panel(y, c, weight), abs=1e-3)
    assert error > 0 and regions == len(rt)


def test_depletion_panel_needs_cases_and_weeks():
    zeros = np.zeros((4, 6))
    assert np.isnan(depletion_panel.fit_weeks(zeros, zeros, zeros + 1, ints(0, 0), ints(5, 0))[0]).all()
