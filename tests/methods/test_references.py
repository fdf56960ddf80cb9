"""Figures from the papers, from other programs, and from an independent NumPy and SciPy implementation."""

import tomllib
from datetime import date

import polars as pl
import pytest
from numpy.testing import assert_allclose

from support import ROOT, last, run

PAPERS = tomllib.loads((ROOT / "data" / "papers.toml").read_text(encoding="utf-8"))


@pytest.mark.parametrize("outbreak", ["flu2009", "mers2014"])
def test_cori_equals_epiestim(data, outbreak):
    peers = data / "peers"
    result = run(
        peers / f"{outbreak}-counts.csv", "chao_lower", clean=False, rt={"interval": peers / f"{outbreak}-interval.csv"}
    )
    theirs = pl.read_csv(peers / f"{outbreak}-epiestim.csv", try_parse_dates=True)
    ours = result.rt.filter(method="cori").drop_nulls("rt")
    assert ours["date"].equals(theirs["date"])
    assert_allclose(ours.select("rt", "low", "high"), theirs.select("rt", "low", "high"), atol=1e-6, rtol=0)
    assert set(ours["status"]) == {"ok", "prior_dominated"}


@pytest.mark.parametrize(
    ("end", "expected"),
    [
        ("2020-12-15", {"Italy": 0.351, "Germany": 0.238, "Spain": 0.392, "US": 0.440}),
        ("2020-12-31", {"Italy": 0.462, "Germany": 0.325, "Spain": 0.462, "US": 0.510}),
        ("2021-01-15", {"Italy": 0.524, "Germany": 0.388, "Spain": 0.552, "US": 0.592}),
        ("2020-05-23", {"US": 0.080}),
    ],
)
def test_depletion(tidy, end, expected):
    files = [tidy / f"{group.lower()}.parquet" for group in expected]
    fits = run(files, "depletion", clean=False, to=end, draws=200, depletion={"origin": "2020-01-01"}).depletion
    for fit in fits.filter(end=date.fromisoformat(end)).iter_rows(named=True):
        # One unit of the last printed digit: the US at the end of 2020 is 0.50948 here.
        assert fit["ascertainment"] == pytest.approx(expected.pop(fit["group"]), abs=0.001)
        assert fit["low"] < fit["ascertainment"] < fit["high"]
        assert fit["range_low"] <= fit["ascertainment"] <= fit["range_high"]
    assert not expected


def test_depletion_hangs_on_the_cap(tidy):
    options = {"origin": "2020-01-01", "rt_cap": 1e9}
    fits = run(tidy / "italy.parquet", "depletion", clean=False, to="2020-12-15", depletion=options).depletion
    assert fits["ascertainment"][-1] == pytest.approx(1.33, abs=0.005)


def test_depletion_panel_on_real_counts(tidy):
    """Over the days that `depletion` fits, from the hundredth of 2020."""
    files = [tidy / f"{name}.parquet" for name in ("italy", "germany", "spain", "us")]
    fits = run(files, "depletion_panel", clean=False, from_="2020-04-10", to="2020-12-31").depletion.filter(
        end=date(2020, 12, 31)
    )
    assert fits.height == 4
    assert fits["ascertainment"].round(2).is_between(0.08, 0.19).all(), fits["ascertainment"].to_list()


def test_chao(tidy, data):
    result = run(tidy / "world.parquet", "chao_lower,chao_upper", clean=False, to="2020-04-17")
    expected = {
        "Italy": (172_434, 383_986, 780_592),
        "Austria": (14_518, 29_649, 63_232),
        "Sweden": (13_743, 30_874, 60_496),
    }
    for region, figures in expected.items():
        lower, upper = (last(result, method, region) for method in ("chao_lower", "chao_upper"))
        assert (lower["reported"], round(lower["infections"]), round(upper["infections"])) == figures
    for region, ratio in {"France": 236, "Greece": 155, "Spain": 58}.items():
        assert round(1 / last(result, "chao_upper", region)["ascertainment"]) == ratio
    austria = last(run(data / "peers" / "austria2020-counts.csv", "chao_lower", clean=False))
    assert austria["infections"] - austria["reported"] == pytest.approx(17_263.57, abs=0.005)


def test_cleaning_makes_chao_usable(tidy):
    early = run(tidy / "world.parquet", "chao_upper", to="2020-04-17", regions=PAPERS["chao"]["countries"]).latest
    assert early.height == 10
    assert (1 / early["ascertainment"]).is_between(3.5, 8).all()
    whole = run(tidy / "world.parquet", "chao_upper").latest.filter(pl.col("reported") >= 10_000)
    assert (whole["ascertainment"] > 0.1).sum() >= 0.95 * whole.height


@pytest.mark.parametrize(
    ("region", "reference"),
    [
        ("Italy/Lombardia", (45603.0, 0.037221, 1.57586)),
        ("Italy/Emilia-Romagna", (13954.7, 0.047976, 1.94193)),
        ("Italy/Sardegna", (690.279, 0.062894, 1.77131)),
    ],
)
def test_tanh_sir(tidy, region, reference):
    paper = PAPERS["tanh_sir"]["regions"][region]
    people = pl.DataFrame({"region": [region], "population": [paper["population"]]})
    options = {"regions": [region], "population": people, "tanh_sir": {"origin": paper["origin"]}}
    fit = run(tidy / "italy.parquet", "tanh_sir", clean=False, to="2020-06-03", **options).tanh_sir.row(-1, named=True)
    assert fit["status"] == "ok"
    assert [fit["c1"], fit["c2"], fit["c3"]] == pytest.approx(reference, rel=1e-5)
    for name in ("c1", "c3"):
        _, low, high = paper[name]
        assert low < fit[name] < high
        assert fit[f"{name}_high"] - fit[f"{name}_low"] == pytest.approx(high - low, rel=0.05)
    assert (round(fit["c2"], 3), round(fit["r0"], 2), round(fit["peak_day"], 1)) == (
        paper["c2"],
        paper["r0"],
        paper["peak_day"],
    )
    for name in ("final_reported", "final_undetected", "final_total", "peak_rate", "peak_count"):
        assert fit[name] == pytest.approx(paper[name], rel=1e-3, abs=0.5)
    assert (fit["reff_crosses_one"] - paper["origin"]).days == round(fit["peak_day"])


def test_detection_bound(tidy):
    result = run(tidy / "germany-nowcast.csv", "detection_bound", clean=False, detection_bound={"smoothing": "none"})
    bound = result.detection_bound.row(-1, named=True)
    assert (round(bound["initial_infectious"], 1), bound["binding_date"]) == (7080.0, date(2020, 3, 23))
    assert round(result.detection_bound_daily["detection_bound"][0], 3) == 0.281


@pytest.mark.parametrize(
    ("outbreak", "options", "expected"),
    [
        ("ebola1976", {"ifr": 0.7, "delay": "gamma", "delay_mean": 2.4 * 3.33, "delay_sd": 2.4**0.5 * 3.33}, 0.7298),
        ("uk2020", {"ifr": 0.014}, 0.0678),
    ],
)
def test_deaths_equals_cfr(data, outbreak, options, expected):
    """cfr searches the fatality ratio on a grid of 1e-4, so that is how near the two can be."""
    result = run(data / "peers" / f"{outbreak}-counts.csv", "deaths", clean=False, deaths=options)
    assert options["ifr"] / last(result)["ascertainment"] == pytest.approx(options["ifr"] / expected, abs=2e-4)


def test_reproduce_shows_differences(cli, data, tmp_path):
    printed = cli("reproduce", data).out
    assert all(paper["source"] in printed for paper in PAPERS.values())
    assert "7,990" in printed and "7,080" in printed and "ours OUTSIDE" in printed
    assert "lacks italy.parquet" in cli("reproduce", tmp_path, status=2).err
