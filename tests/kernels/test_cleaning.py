import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import naive
from darkfigure.settings import Cleaning
from darkfigure_kernels import cleaning
from support import COUNT

RULES = cleaning.Rules(*(getattr(Cleaning(), name) for name in cleaning.Rules._fields))
LEAD = cleaning.LONGEST_PERIOD


def clean(daily, cumulative=False):
    rows = np.array([daily], float)
    kinds = cleaning.clean(rows, np.array([cumulative], np.uint8), np.zeros(rows.shape, np.uint8), True, RULES)
    return rows[0], kinds[0]


@st.composite
def faulty(draw):
    """Arbitrary counts, or a wave with faults in it."""
    if draw(st.booleans()):
        daily = np.array(draw(st.lists(COUNT | st.just(np.nan), min_size=1, max_size=80)), float)
    else:
        level, random = draw(st.sampled_from([1, 10, 1000])), np.random.default_rng(draw(st.integers(0, 999)))
        daily = random.poisson(level * (1.2 + np.sin(np.arange(120) / 15))).astype(float)
        for day, length, value in draw(
            st.lists(
                st.tuples(*[st.integers(0, 119), st.integers(1, 9)], st.sampled_from([0, np.nan, -3, 20])), max_size=8
            )
        ):
            daily[day : day + (length if not abs(value) > 0 else 1)] = value * level
    return np.concatenate([np.full(LEAD, np.nan), daily, [draw(st.integers(0, 9)) + max(-np.nansum(daily), 0)]])


@settings(max_examples=1500)
@given(faulty(), st.booleans())
def test_the_promises_hold_and_cleaning_twice_changes_nothing(daily, cumulative):
    cleaned, kinds = clean(daily, cumulative)
    assert np.nansum(cleaned) == np.nansum(daily)
    assert not (cleaned < 0).any()
    assert (kinds[np.nan_to_num(cleaned) != np.nan_to_num(daily)] > 0).all()
    assert_array_equal(cleaned, np.rint(cleaned))
    assert_array_equal(clean(cleaned, cumulative)[0], cleaned)


@pytest.mark.parametrize("level", [100, 1e9])
def test_a_gap_is_spread_as_its_twin_does(level):
    daily = np.array([level] * 14 + [0] * 4 + [7 * level] + [2 * level] * 14)
    assert_allclose(clean(daily)[0][14:19], naive.spread(7 * level, 5, level, 2 * level), atol=1)


@pytest.mark.parametrize("level", [100, 1e9])
def test_a_backlog_is_moved_as_its_twin_does(level):
    daily = np.rint(level * np.linspace(1, 2, 100))
    daily[80] += 20 * level
    assert_allclose(clean(daily)[0], naive.move_backlog(daily, 80, RULES.backlog_days), atol=1)


@pytest.mark.parametrize(
    "daily",
    [
        [0, 0, 1, 0, 0, 0, 2, 0, 1, 0, 0, 0, 0, 3, 0, 0, 1, 0, 0, 0, 0, 0],
        [2] * 30 + [40, 160, 420, 300, 90, 20] + [3] * 20,
        [0] * 30 + [250] + [0] * 3 + [1] + [0] * 20,
        [50, 40, 30, 22, 15, 10, 6, 4, 2, 1, 1] + [0] * 40,
    ],
    ids=["a small region's zeros", "a sharp outbreak", "a cluster out of nothing", "an epidemic that ended"],
)
def test_real_shapes_are_left_alone(daily):
    assert_array_equal(clean(daily)[0], daily)
