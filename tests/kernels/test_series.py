"""Sums, the renewal equation and the other recursions along one series."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import naive
from darkfigure_kernels import combined, cori, detection_bound, grid, renewal, sums, waves
from support import SERIES, ints

WEIGHTS = st.lists(st.floats(0, 1), min_size=1, max_size=45).map(np.array)


@given(SERIES, WEIGHTS)
def test_convolution(daily, weights):
    assert_allclose(renewal.convolve(daily[None], weights)[0], naive.convolve(daily, weights), rtol=1e-12, atol=1e-9)


@given(SERIES, st.integers(1, 14))
def test_ratio_rt(daily, days):
    cases = np.maximum(daily, 0)
    pressure = np.array(naive.convolve(cases, [0, 0.5, 0.5]))
    ours = renewal.ratio_rt(cases[None], pressure[None], ints(len(cases) - 1), days)
    assert_allclose(ours[0], naive.ratio_rt(cases, pressure, days), rtol=1e-12)


@given(SERIES, st.integers(1, 9), st.sampled_from([0.05, 1.0, 2.5]), st.sampled_from([1, 0.37]))
def test_cori(daily, days, shape, scale):
    cases = np.maximum(daily, 0) * scale
    pressure = np.array(naive.convolve(cases, [0, 0.5, 0.5]))
    ours = cori.posterior(cases[None], pressure[None], ints(0), ints(len(cases) - 1), days, shape, 0.2)
    assert_allclose(ours[:3, 0], naive.cori(cases, pressure, days, shape, 0.2), rtol=1e-8)


@given(SERIES, st.integers(0, 59), st.integers(0, 59))
def test_window_sums(daily, start, stop):
    start, stop = start % len(daily), stop % len(daily)
    assert sums.window_sums(daily[None], ints(0, 1), ints(start), ints(stop))[0] == math.fsum(daily[start : stop + 1])


def test_an_enormous_day_does_not_blur_later_windows():
    daily = np.array([[1e19, 1.0, 2.0, np.nan]])
    assert sums.window_sums(daily, ints(0, 1), ints(1), ints(3))[0] == 3


@given(SERIES, st.integers(0, 8), st.integers(0, 8))
def test_moving_mean(daily, back, ahead):
    ours = sums.moving_mean(daily[None], ints(0), ints(len(daily) - 1), back, ahead)
    assert_allclose(ours[0], naive.moving_mean(daily, back, ahead))


@given(SERIES, st.booleans())
def test_detection_bound(daily, sliding):
    reported, rt = np.maximum(daily, 1), np.random.default_rng(len(daily)).uniform(0.3, 3, len(daily))
    stop = np.arange(len(daily))
    start = np.maximum(stop - 9, 0) if sliding else np.zeros_like(stop)
    ours, new_cases = detection_bound.bound_windows(reported[None], rt[None], 0.1, ints(0, len(stop)), start, stop)
    for w, (a, b) in enumerate(zip(start, stop + 1, strict=True)):
        initial, binding, produced = naive.detection_bound(reported[a:b], rt[a:b], 0.1)
        assert_allclose(ours[:, w], [initial, a + binding, produced.sum()], rtol=1e-10)
    assert_allclose(new_cases[0, start[-1] :], produced, rtol=1e-10)


def test_detection_bound_needs_cases_and_rt():
    for reported, rt in ((0.0, 1.0), (5.0, np.nan)):
        arrays = np.full((1, 4), reported), np.full((1, 4), rt)
        assert np.isnan(detection_bound.bound_windows(*arrays, 0.1, ints(0, 1), ints(0), ints(3))[0]).all()


@given(SERIES)
def test_fading_sum(daily):
    assert_allclose(combined.fading_sum(abs(daily)[None], 14.0)[0], naive.fading_sum(abs(daily), 14))


@given(SERIES, st.sampled_from([1e3, 1e6, 1e11]))
def test_accumulate(daily, people):
    cases = np.maximum(daily, 0)
    ours = combined.accumulate(cases[None], 3 * cases[None], np.array([people]))[0]
    assert_allclose(ours, naive.accumulate(cases, 3 * cases, people), rtol=1e-9, atol=1e-15 * people)


@given(SERIES, st.sampled_from([0.3, 0.8]))
def test_wave_starts(daily, depth):
    smooth = np.maximum(daily, 0)
    ours = waves.wave_starts(smooth[None], ints(0), ints(len(smooth) - 1), depth, 0.02)
    assert np.flatnonzero(ours).tolist() == naive.wave_starts(smooth, depth, 0.02)


@pytest.mark.parametrize("size", [1e3, 1e10])
def test_peak_constants(size):
    cumulative = naive.tanh_curve(np.arange(100), size, 0.05, 2.0)
    rate = np.gradient(cumulative)
    ours = waves.peak_constants(rate[None], cumulative[None], ints(0, 0), ints(0, 0), ints(1, 1), ints(30, 99))
    assert np.isnan(ours[:, 0]).all()  # before the peak
    assert_allclose(ours[:, 1], naive.peak_constants(rate[40], cumulative[40], 40), rtol=1e-7)
    assert_allclose(ours[:, 1], [size, 0.05, 2.0], rtol=0.01)


@given(SERIES)
def test_differences_and_moves(values):
    values[values % 5 == 1] = np.nan
    rows = np.array([values, values])
    assert grid.count_moves(rows)[0].tolist() == naive.count_moves(values)
    grid.difference(rows, np.array([True, False]))
    assert_array_equal(rows, [naive.difference(values), values])


@given(
    SERIES,
    st.sampled_from([(grid.FIRST, lambda v: v[0]), (grid.LAST, lambda v: v[-1]), (grid.LARGEST, max), (grid.ADD, sum)]),
)
def test_placing_rows(values, rule):
    day, cells = np.arange(len(values)) % 3, np.full((1, 3), np.nan)
    assert grid.place(0 * day, day, values, rule[0], cells) == -1
    assert_array_equal(cells[0], [rule[1](values[at::3]) if at < len(values) else np.nan for at in range(3)])
