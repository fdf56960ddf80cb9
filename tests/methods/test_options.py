"""The methods' options and derived quantities, on counts whose answer is known."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from scipy import stats

import naive
from darkfigure.simulation.options import World
from darkfigure.simulation.world import simulate_counts
from support import CLEAN, last, run, series


def wave(days=120, c1=5e4, c2=0.05, c3=2.5):
    return np.diff(np.rint(naive.tanh_curve(np.arange(days + 1), c1, c2, c3)))


def test_rt_follows_euler_and_lotka_and_leaves_out_imports():
    cases, days = 1e4 * np.exp(0.03 * np.arange(90)), np.arange(1, 41)
    interval = stats.gamma.pdf(days, 4, scale=1.25)
    expected = interval.sum() / (interval * np.exp(-0.03 * days)).sum()
    rt = run(series(cases=cases, imported=cases / 4), "chao_lower", counts="daily", rt={"mean": 5, "sd": 2.5}).rt
    assert rt.filter(pl.col("date") == pl.col("date").max())["rt"].to_list() == pytest.approx(
        [0.75 * expected] * 2, rel=1e-5
    )
    assert rt.filter(method="ratio")["rt"].null_count() == 7


def test_the_papers_bootstrap_runs_high_and_ours_is_centred():
    steady = series(cases=[10] * 600)
    plain = last(run(steady, "chao_lower", draws=1000, chao={"interval": "percentile"}))
    centred = last(run(steady, "chao_lower", draws=1000))
    hidden = centred["infections"] - 6000
    assert hidden == pytest.approx(598 * 90 / 11)
    assert plain["low"] > plain["infections"]
    assert centred["low"] < centred["infections"] < centred["high"]
    assert plain["high"] - plain["low"] == pytest.approx(centred["high"] - centred["low"])
    assert last(run(steady, "chao_lower", chao={"corrected": False}))["infections"] == 6000 + 5980
    assert last(run(steady, "chao_lower"))["low"] is None


def test_three_choices_of_r0():
    counts, growth = series(cases=wave(), population=1e6), 0.1 * np.tanh(2.5)
    fits = {r0: run(counts, "tanh_sir", tanh_sir={"r0": r0}) for r0 in ("inferred", "growth", 3)}
    interval = stats.gamma.pdf(np.arange(1, 41), 1.87, scale=1 / 0.28)
    expected = [1 + np.exp(growth), interval.sum() / (interval @ np.exp(-growth * np.arange(1, 41))), 3]
    assert [fit.tanh_sir["r0"][-1] for fit in fits.values()] == pytest.approx(expected, rel=1e-4)
    given = last(fits[3])
    assert given["infections"] == pytest.approx(3 * given["reported"] * (1 - 3 * given["reported"] / 2e6))
    daily = fits[3].tanh_sir_daily
    assert daily["reff"][48] > 1 > daily["reff"][50]
    assert fits[3].tanh_sir["c1_from_peak"][-1] == pytest.approx(5e4, rel=0.03)
    assert fits[3].tanh_sir.filter(end=date(2021, 2, 8))["status"].item() == "before_peak"


def test_waves_are_flagged_then_split():
    counts = series(cases=np.concatenate([wave(), wave(c1=8e4)]))
    assert last(run(counts, "tanh_sir"))["status"] == "poor_fit"
    split = run(counts, "tanh_sir", tanh_sir={"waves": True})
    assert split.tanh_sir_waves["c1"].to_list() == pytest.approx([5e4, 8e4], rel=0.02)
    assert last(split)["status"] == "ok"


def test_the_undetected_are_split_over_strata():
    counts = pl.concat(series(cases=share * wave(), stratum=name) for name, share in (("young", 3), ("old", 1)))
    result = run(counts, "tanh_sir", step=1000)
    old, young = result.tanh_sir_strata.sort("stratum")["undetected"]
    assert young == pytest.approx(3 * old)
    assert old + young == pytest.approx(last(result)["infections"] - last(result)["reported"])


@pytest.mark.parametrize("detection", [0.1, 0.25, 0.5])
def test_known_detection_is_recovered(detection):
    counts = simulate_counts(World(regions=20, detection=detection, detection_growth=1))
    result = run(counts, "depletion,depletion_panel,deaths", deaths={"ifr": World().ifr})
    found = dict(result.latest.group_by("method").agg(pl.col("ascertainment").median()).iter_rows())
    assert found["depletion_panel"] == pytest.approx(detection, rel=0.15)
    assert found["deaths"] == pytest.approx(detection, rel=0.15)
    assert (
        result.depletion.filter(method="depletion")["ascertainment"][-1] > 1.4 * detection
    )  # the published fit's bias


def test_recursive_depletion_and_the_plane(world):
    plain = run(world, "depletion").depletion.row(-1, named=True)
    assert plain["adjusted_cfr"] == pytest.approx(plain["ascertainment"] * plain["cfr"])
    recursive = run(world, "depletion", draws=100, depletion={"recursive": True}).depletion
    settled = recursive.row(-1, named=True)
    assert settled["status"] == "ok" and settled["ascertainment"] != plain["ascertainment"]
    assert recursive.filter(status="not_converged")["ascertainment"].is_null().all()
    plane = run(world, "depletion", depletion={"vaccination": True}).depletion.drop_nulls(
        ["vaccine_slope", "ascertainment"]
    )
    assert plane.height
    assert plane["vaccine_ascertainment"].to_list() == pytest.approx(
        (-plane["vaccine_slope"] * plane["ascertainment"]).to_list()
    )


def test_positivity_is_gus_formula():
    counts = series(date(2020, 5, 2), cases=[100] * 20, tests=[2500] * 20)
    expected = sum(100 * (1000 / (day + 10) * 0.2 + 2) for day in range(80, 100))
    assert last(run(counts, "positivity"))["infections"] == pytest.approx(expected)


def test_deaths_by_age_and_by_excess():
    ages = pl.DataFrame({"region": "North", "age_from": [50, 95], "age_to": [50, 99], "population": [99, 1]})
    ifr = run(CLEAN, "deaths", ages=ages).deaths.filter(region="North")["ifr"][-1]
    assert ifr == pytest.approx((99 * 10 ** (-3.27 + 0.0524 * 50.5) + 10 ** (-3.27 + 0.0524 * 90)) / 1e4)
    excess = pl.read_csv(CLEAN).select("region", "date", excess_deaths=2 * pl.col("deaths"))
    usual, doubled = (last(run(inputs, "deaths", deaths={"ifr": 0.01})) for inputs in (CLEAN, [CLEAN, excess]))
    assert doubled["infections"] == pytest.approx(2 * usual["infections"])
    assert usual["high"] / usual["infections"] > 2  # the IFR's own uncertainty
    assert last(run(CLEAN, "deaths", deaths={"ifr": 0.9}))["ascertainment"] == 1
