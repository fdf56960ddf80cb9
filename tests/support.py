"""Small things that many tests share."""

import sys
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import darkfigure

ROOT = Path(__file__).parents[1]
FILES = Path(__file__).parent / "files"
CLEAN = FILES / "clean.csv"
PROGRAM = [sys.executable, "-m", "darkfigure"]

# Zeros, small counts, downward revisions and billions, from one day up.
COUNT = st.one_of(st.just(0), st.integers(0, 30), st.integers(-50, 5000), st.integers(10**9, 4 * 10**9))
SERIES = st.lists(COUNT, min_size=1, max_size=60).map(lambda values: np.array(values, float))


def ints(*values):
    return np.array(values, np.int64)


def series(start=date(2021, 1, 4), region="A", **columns):
    days = len(next(iter(columns.values())))
    return pl.DataFrame({"region": region, "date": [start + timedelta(day) for day in range(days)], **columns})


def run(source, methods=(), **settings):
    return darkfigure.estimate(source, methods=methods, quiet=True, **({"draws": 0} | settings))


def read(source, **settings):
    return run(source, "chao_lower", step=10_000, **settings)


def last(result, method=None, region=None):
    rows = result.latest.filter(method=method) if method else result.latest
    return (rows.filter(region=region) if region else rows).row(0, named=True)


def assert_same(one, other):
    """Every table exactly, whatever the order of its rows."""
    assert set(one) == set(other)
    for name in one:
        assert_frame_equal(one[name], other[name], check_row_order=False, check_exact=True)
