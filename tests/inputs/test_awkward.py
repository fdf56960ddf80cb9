"""Each file in files/ disguises clean.csv with a fault that real surveillance data has."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from darkfigure import InputError
from support import CLEAN, FILES, last, read, run, series


@pytest.fixture(scope="module")
def clean():
    return run(CLEAN, "chao_upper")


def test_clean_counts_are_untouched(clean):
    assert clean.repairs.is_empty()
    assert clean.counts.group_by("region").agg(pl.col("cases", "deaths").sum()).sort("region").rows() == [
        ("North", 13_814, 282),
        ("South", 8_219, 157),
    ]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("downward-revision", "revision"),
        ("weekend-zeros", "gap"),
        ("weekly", "weekly"),
        ("missing-days", "missing"),
        ("death-backlog", "backlog"),
        ("one-day-typo", "typo"),
    ],
)
def test_faults_are_repaired_in_the_open(clean, name, kind):
    result, published = run(FILES / f"{name}.csv", "chao_upper"), read(FILES / f"{name}.csv", clean=False).counts
    assert set(result.repairs["kind"]) == {kind}
    assert result.counts["date"].equals(clean.counts["date"])
    for column in ("cases", "deaths"):
        assert result.counts[column].min() >= 0
        totals = (frame.group_by("region").agg(pl.col(column).sum()) for frame in (result.counts, published))
        assert_frame_equal(*totals, check_row_order=False)
        both = result.counts.join(published, on=["region", "date"], how="left")
        changed = both.filter(pl.col(column) != pl.col(f"{column}_right").fill_null(0)).select(
            "region", "date", after=column
        )
        assert changed.join(result.repairs.filter(column=column), on=changed.columns, how="anti").is_empty()
    assert result.latest["ascertainment"].to_list() == pytest.approx(clean.latest["ascertainment"].to_list(), rel=0.02)
    assert np.abs(result.counts["cases"] - clean.counts["cases"]).max() < 0.25 * clean.counts["cases"].max()
    assert result.counts["deaths"].max() <= 1.5 * clean.counts["deaths"].max()


def test_a_typo_changes_only_its_two_days():
    assert read(FILES / "one-day-typo.csv").repairs.height == 2


@pytest.mark.parametrize(
    ("name", "settings", "regions"),
    [
        ("repeated-rows", {}, ["North", "South"]),
        ("conflicting-rows", {"duplicates": "first"}, ["North", "South"]),
        ("running-totals-named-cases", {"counts": "cumulative"}, ["North", "South"]),
        ("identifiers", {}, ["NA", "01001"]),
        ("spreadsheet-export", {}, ["Thüringen", "Baden-Württemberg"]),
        ("hostile-names", {}, ["</script><b>North</b>", "=1+1/../South"]),
    ],
)
def test_disguises_read_as_clean(clean, name, settings, regions):
    counts = read(FILES / f"{name}.csv", **settings).counts
    counts = counts.with_columns(pl.col("region").replace_strict(regions, ["North", "South"]))
    assert_frame_equal(counts, clean.counts, check_row_order=False)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("conflicting-rows", "North has two values of cases on 2021-03-10: 218 and 2.*--duplicates"),
        ("running-totals-named-cases", "--counts cumulative"),
        ("wide-repeated-date", "two columns are headed '3/20/21'"),
    ],
)
def test_ambiguous_files_are_refused(name, message):
    with pytest.raises(InputError, match=f"{name}.csv.*{message}"):
        read(FILES / f"{name}.csv")


def test_empty_regions_get_a_status(clean):
    latest = run(FILES / "empty-region.csv", "chao_upper").latest
    assert_frame_equal(latest.filter(status="ok"), clean.latest)
    assert dict(latest.filter(pl.col("status") != "ok").select("region", "status").rows()) == {
        "Brief": "too_few_days",
        "Quiet": "too_few_cases",
    }


def test_a_switch_to_weekly_reports():
    counts = read(series(cases=[100] * 28 + ([0] * 6 + [700]) * 5))
    assert set(counts.counts["cases"]) == {100}
    assert set(counts.repairs["kind"]) == {"weekly"}


def test_a_series_that_stops_is_stale_and_not_over():
    result = run(series(cases=[100] * 40 + [0] * 30), "chao_lower")
    assert result.counts["cases"].tail(30).is_null().all()
    assert last(result)["status"] == "stale"
    assert result.rt.filter(date=date(2021, 3, 14))["rt"].is_null().all()


def test_thresholds_are_settings():
    assert read(FILES / "death-backlog.csv", cleaning={"backlog_factor": 1000}).repairs.is_empty()


def test_check_describes_and_writes_nothing(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = cli("check", FILES / "one-day-typo.csv").out
    assert "cases: running totals" in printed and "typo" in printed and "13,814" in printed
    assert "Nothing would be repaired" in cli("check", CLEAN).out
    assert not list(tmp_path.iterdir())
