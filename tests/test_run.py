"""What holds for every run: its tables, its windows, and sameness however the work is cut."""

from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from polars.testing import assert_frame_equal

import darkfigure
from darkfigure.methods import METHODS
from support import CLEAN, SERIES, assert_same, last, run, series

SEPARATE = [name for name, method in METHODS.items() if not method.pools(set())]


def assert_sound(result):
    for name, table in result.items():
        for column in table.select(pl.col(pl.Float64)):
            assert column.drop_nulls().is_finite().all(), (name, column.name)
    rows = result.estimates
    assert rows.filter(status="ok")["infections"].is_not_null().all()
    assert (rows["infections"] >= rows["reported"] * (1 - 1e-12)).all()
    assert (rows["low"] <= rows["high"]).all()
    assert result.latest.height == rows["region"].n_unique() * len(result.record["methods"])


def test_the_tables_columns(world):
    result = run(world, draws=50)
    assert_sound(result)
    assert (
        " ".join(result.estimates.columns)
        == "region group method start end reported infections low high ascertainment status"
    )
    assert " ".join(result.rt.columns) == "region date method rt low high status"
    assert " ".join(result.repairs.columns) == "region date column kind before after"
    assert result.record["methods"] == list(METHODS)


@pytest.mark.parametrize("window", [None, 60])
def test_threads_chunks_and_row_order_change_nothing(world, monkeypatch, window):
    usual = run(world, draws=100, threads=1, window=window)
    monkeypatch.setattr("darkfigure.run.RUN_CELLS", 500)
    cut = run(world.sample(fraction=1, shuffle=True, seed=0), draws=100, threads=2, window=window)
    assert cut.record["chunks"]["total"] > 5
    assert_same(usual, cut)


def test_a_region_alone_equals_itself_among_others(world):
    region = world["region"][0]
    counts = world.filter((pl.col("region") != region) | pl.col("date").is_between(date(2020, 4, 3), date(2020, 10, 9)))
    alone, among = run(counts.filter(region=region), SEPARATE, draws=100), run(counts, SEPARATE, draws=100)
    assert_same(alone, {name: table.filter(region=region) for name, table in among.items()})
    assert not alone.estimates.equals(run(counts, SEPARATE, draws=100, regions=[region], seed=1).estimates)


def test_windows():
    counts, first = series(cases=[10, 20, 15] * 10), date(2021, 1, 4)

    def spans(**options):
        return [
            ((a - first).days, (b - first).days)
            for a, b in run(counts, "chao_lower", **options).estimates.select("start", "end").rows()
        ]

    assert spans(step=10) == [(0, 9), (0, 19), (0, 29)]
    assert spans(window=12, step=9) == [(0, 11), (9, 20), (18, 29)]
    assert spans(from_=first + timedelta(5), to=first + timedelta(20), step=10) == [(5, 10), (5, 20)]
    assert last(run(counts, "chao_lower", window=12))["reported"] == 180
    assert last(run(counts, "chao_lower", window=90))["status"] == "too_few_days"


def test_later_rows_are_not_yet_published(world):
    end = date(2020, 8, 2)
    assert_same(run(world, to=end), run(world.filter(pl.col("date") <= end)))


def test_regions_that_lack_something_get_a_status(world):
    names = world["region"].unique(maintain_order=True)
    blanks = {
        column: pl.when(pl.col("region") != name).then(column)
        for column, name in zip(("population", "deaths", "group", "tests", "cases"), names, strict=False)
    }
    result = run(world.with_columns(**blanks))
    assert_sound(result)
    methods = "depletion", "deaths", "depletion_panel", "positivity", "combined", "combined"
    statuses = [last(result, method, name)["status"] for method, name in zip(methods, names, strict=False)]
    assert statuses == ["no_population", "no_deaths", "no_group", "no_tests", "no_cases", "ok"]


@settings(max_examples=30)
@given(SERIES, SERIES, SERIES)
def test_no_counts_break_a_run(a, b, c):
    frames = [
        series(region=name, cases=x, deaths=x // 30, tests=x[::-1], population=1e7, group="G")
        for name, x in zip("ABC", (a, b, c), strict=True)
    ]
    options = {
        "clean": len(a) % 2 == 0,
        "window": len(b) if len(b) % 2 else None,
        "depletion": {"skip": 3, "recursive": len(c) % 2 == 0},
    }
    assert_sound(run(pl.concat(frames), draws=20, counts="daily", tanh_sir={"waves": len(c) % 3 == 0}, **options))


def test_settings_come_from_files_then_arguments(tmp_path):
    (tmp_path / "s.toml").write_text('step = 20\nwindow = 30\n[chao]\nbootstrap = "reduced"\n')
    first = darkfigure.estimate(CLEAN, config=tmp_path / "s.toml", step=5, out=tmp_path / "out", report=False)
    used = first.record["settings"]
    assert (used["step"], used["window"], used["chao"]["bootstrap"]) == (5, 30, "reduced")
    assert_frame_equal(darkfigure.estimate(CLEAN, config=tmp_path / "out" / "run.json").estimates, first.estimates)


def test_the_main_job_on_real_counts(cli, tidy, tmp_path):
    assert "308 regions" in cli("run", *tidy.glob("*.parquet"), "--out", tmp_path).out
    assert_sound(darkfigure.load(tmp_path))
    assert (tmp_path / "report.html").stat().st_size < 15e6
