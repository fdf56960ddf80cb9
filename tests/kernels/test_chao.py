from fractions import Fraction

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import naive
from darkfigure_kernels import binomial, bootstrap, chao, lanes, percentiles
from support import SERIES, ints


def excess(cases, deaths, form, draws, start=None, stop=None, key=7, day_zero=0):
    start, stop = ints(2) if start is None else start, ints(len(cases) - 1) if stop is None else stop
    keys, offsets = np.array([key], np.uint64), ints(0, len(start))
    return bootstrap.excess_intervals(
        cases[None], deaths[None], ints(2), keys, day_zero, offsets, start, stop, form, draws
    )


@given(SERIES, st.booleans(), st.booleans())
def test_daily_bounds_equal_the_long_form(cases, upper, corrected):
    deaths = np.roll(cases, 1) // 40
    ours = chao.daily_hidden(cases[None], deaths[None], ints(2), ints(len(cases) - 1), upper, corrected)[0]
    counts = [map(Fraction, naive.frequencies(cases, deaths, t)) for t in range(2, len(cases))]
    assert_allclose(ours[2:], [float(naive.chao(*day, upper, corrected)) for day in counts], rtol=1e-12)
    assert not ours[:2].any()


@pytest.mark.parametrize("form", [(False, True, True), (True, True, True), (True, False, False), (False, False, False)])
@pytest.mark.parametrize("level", [0.5, 4, 25, 45, 2000, 3e9])
def test_intervals_agree_with_the_exact_multinomial(level, form):
    random, draws = np.random.default_rng(0), 6000
    cases, deaths = random.poisson(level, 14).astype(float), random.poisson(level / 30, 14).astype(float)
    cases[5] = -3 if level < 1000 else cases[5]
    exact = naive.bootstrap_excess(cases, deaths, *form, draws)
    low, mean, high = excess(cases, deaths, form, 50_000)[0]
    assert abs(mean - exact.mean()) <= 4.5 * exact.std() / np.sqrt(draws)
    error, tie = 4.5 * np.sqrt(0.025 * 0.975 / draws), 1e-4 * exact.std()  # of the share below a percentile
    for ours, share in ((low, 0.025), (high, 0.975)):
        assert np.quantile(exact, share - error) - tie <= ours <= np.quantile(exact, share + error) + tie


@given(SERIES, st.integers(1, 12), st.integers(1, 15))
def test_a_window_does_not_depend_on_the_others(cases, length, step):
    cases = np.concatenate([np.minimum(cases, 5000), np.arange(length + 2.0)])
    start = np.arange(2, len(cases) - length + 1, step)
    together = excess(cases, 0 * cases, (True, True, True), 50, start, start + length - 1)
    alone = excess(cases, 0 * cases, (True, True, True), 50, start[-1:], start[-1:] + length - 1)
    assert_array_equal(together[-1], alone[0])
    assert np.isfinite(together).all()


def test_draws_follow_the_key_and_the_date():
    cases, form = np.full(12, 50.0), (False, True, True)
    usual = excess(cases, 0 * cases, form, 200)
    assert_allclose(excess(np.full(15, 50.0), np.zeros(15), form, 200, ints(5), day_zero=-3), usual, rtol=1e-6)
    assert (excess(cases, 0 * cases, form, 200, key=8) != usual).all()
    assert not excess(0 * cases, 0 * cases, form, 200).any()


@numba.njit
def _binomials(size, share, draws):
    work = np.zeros((4, draws), np.float32)
    for i in range(draws):
        work[0, i] = size
    binomial.split(work[0], share * size, (1 - share) * size, lanes.derive_key(np.uint64(3), size), work[2:], work[1])
    return work[1]


@pytest.mark.parametrize(("size", "share"), [(1, 0.5), (5, 0.9), (40, 0.3), (62, 0.5), (10**9, 3e-8), (500, 0.97)])
def test_small_counts_are_sampled_exactly(size, share):
    drawn = _binomials(size, share, 400_000)
    values, counts = np.unique(drawn, return_counts=True)
    assert np.abs(counts.cumsum() / len(drawn) - stats.binom.cdf(values, size, share)).max() < 1.95 / np.sqrt(
        len(drawn)
    )


@given(SERIES, st.integers(1, 40))
def test_percentiles_equal_numpy(values, copies):
    noisy = np.tile(values, copies) + np.random.default_rng(0).normal(0, copies % 2, len(values) * copies)
    rows = noisy.astype(np.float32)[None]
    assert_allclose(
        percentiles.row_intervals(rows)[0], np.percentile(rows.astype(float), [2.5, 97.5]), rtol=1e-6, atol=1e-6
    )
