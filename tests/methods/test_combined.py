import json
from datetime import date

import polars as pl
import pytest
from hypothesis import given, settings

from darkfigure.preset import BUILT_IN, DEFAULT, load_preset
from darkfigure.simulation.options import World
from darkfigure.simulation.world import simulate_counts
from support import CLEAN, SERIES, last, run, series

REGION, NEIGHBOUR, STRANGER = "Simland 1/Region 01", "Simland 1/Region 02", "Simland 2/Region 07"


def survey(prevalence, **more):
    return pl.DataFrame(
        {"region": REGION, "start": "2020-10-01", "end": "2020-10-09", "prevalence": [prevalence], **more}
    )


@settings(max_examples=25)
@given(SERIES)
def test_it_stays_between_cases_and_population_and_never_falls(cases):
    counts = series(cases=abs(cases), deaths=abs(cases) // 50, population=1e6)
    rows = run(counts, "combined", step=1, counts="daily").estimates.drop_nulls("infections")
    assert (rows["infections"] >= rows["reported"]).all()
    assert (rows["high"] <= rows["reported"].clip(1e6)).all()
    assert (rows["infections"].diff().drop_nulls() >= -1e-6).all()


def test_less_evidence_widens_the_interval(world):
    counts = world.filter(region=REGION).with_columns(pl.col("population") * 3)
    ages = pl.DataFrame({"region": [REGION], "age_from": 55, "age_to": 65, "population": 1})
    results = [run(counts, "combined", ages=ages)]
    results += [
        run(counts.drop(dropped), "combined")
        for dropped in ([], ["deaths", "tests"], ["deaths", "tests", "population"])
    ]
    evidence = ["cases+deaths+ages+population+tests", "cases+deaths+population+tests", "cases+population", "cases"]
    assert [result.combined["evidence"][-1] for result in results] == evidence
    widths = [last(result)["high"] / last(result)["infections"] for result in results]
    assert widths == sorted(widths)


def test_surveys_anchor_their_region_and_its_group(world):
    def estimates(**surveys):
        rows = run(world, "combined", step=1, **surveys).estimates.filter(end=date(2020, 9, 28))
        return dict(rows.select("region", "infections").iter_rows())

    free, people = estimates(), world.filter(region=REGION)["population"][0]
    large, small = (estimates(surveys=survey(0.6, sample_size=size)) for size in (10_000, 5))
    assert free[REGION] < small[REGION] < large[REGION] == pytest.approx(0.6 * people, rel=0.1)
    assert large[NEIGHBOUR] > 1.1 * free[NEIGHBOUR]
    assert large[STRANGER] == free[STRANGER]
    blunt = estimates(surveys=survey(0.6 * 0.7 + 0.4 * 0.02, sample_size=10_000, sensitivity=0.7, specificity=0.98))
    assert blunt[REGION] == pytest.approx(large[REGION], rel=0.005)


def test_covid_constants_are_not_applied_to_earlier_counts():
    world = World(
        regions=1, days=300, start=date(2014, 3, 1), ifr=0.05, detection=0.2, detection_growth=1, vaccination=0
    )
    counts = simulate_counts(world)
    result = run(counts, "combined,deaths,positivity")
    assert result.latest["infections"].is_null().all()
    assert set(result.latest["status"]) == {"no_calibration", "no_ifr"}
    assert any("before 2020" in notice for notice in result.record["notices"])
    given_ifr = run(counts, "combined", deaths={"ifr": 0.05})
    assert last(given_ifr)["ascertainment"] == pytest.approx(0.2, rel=0.1)
    assert "uses no preset" in str(given_ifr)


def test_later_windows_get_a_status():
    rows = run(series(date(2021, 11, 1), cases=[200] * 90, population=1e6), "combined", step=1).estimates[10:]
    assert rows["infections"].is_not_null().all()
    assert (rows["end"] > load_preset(DEFAULT).last_day).to_list() == (rows["status"] == "beyond_calibration").to_list()
    assert DEFAULT in str(run(CLEAN))


@pytest.fixture
def surveyed(tidy):
    return [*tidy.glob("*.parquet"), "--ages", tidy / "ages.csv", "--surveys", tidy / "surveys.csv"]


def scores(cli, *arguments):
    return pl.read_csv(cli("validate", *arguments, "--format", "csv").out.encode())


def test_the_preset_is_what_calibrate_writes(cli, surveyed, tmp_path):
    cli("calibrate", *surveyed, "--out", tmp_path / f"{DEFAULT}.toml")
    ours, shipped = (load_preset(str(folder / f"{DEFAULT}.toml")) for folder in (tmp_path, BUILT_IN))
    assert (ours.surveys, ours.last_day, ours.typical_ifr) == (shipped.surveys, shipped.last_day, shipped.typical_ifr)
    for evidence, weights in shipped.evidence.items():
        fitted = ours.evidence[evidence]
        assert fitted.coefficients + fitted.spreads == pytest.approx(weights.coefficients + weights.spreads, abs=0.005)


def test_cross_validated_accuracy(cli, surveyed):
    rows = scores(cli, *surveyed, "--methods", "combined", "--cross-validate", "--by", "group").filter(
        method="combined"
    )
    for group, target in (("US", 1.40), ("(no group)", 1.90)):
        row = rows.filter(group=group).row(0, named=True)
        assert row["scored"] == row["targets"]
        assert row["error_factor"] <= target
        assert 0.88 <= row["coverage"] <= 0.99


def test_anchoring_helps_later(cli, surveyed):
    later = [*surveyed, "--methods", "combined", "--since", "2021-09-01", "--by", "group"]
    free, anchored = (
        scores(cli, *later, *more).filter(group="US")[0] for more in ([], ["--anchor-until", "2021-02-28"])
    )
    assert anchored["error_factor"].item() < free["error_factor"].item()


def test_simulate_calibrate_and_validate(cli, tmp_path):
    cli(
        "simulate",
        "--regions",
        12,
        "--group-size",
        2,
        "--days",
        300,
        "--detection",
        0.1,
        "--detection-growth",
        1,
        "--surveys",
        6,
        "--out",
        tmp_path,
    )
    assert json.loads((tmp_path / "world.json").read_text())["world"]["detection"] == 0.1
    usual = scores(cli, tmp_path, "--draws", 0).filter(study="truth")
    assert usual.filter(method="reported")["error_factor"].item() == pytest.approx(10, rel=0.03)
    cli("calibrate", tmp_path, "--out", tmp_path / "own.toml")
    own = scores(cli, tmp_path, "--methods", "combined", "--set", f"combined.preset={tmp_path / 'own.toml'}")
    assert own.filter(study="truth")["error_factor"][0] < 1.3 < usual["error_factor"][0]
    assert "is not a calibration" in cli("calibrate", tmp_path, "--out", tmp_path / "surveys.csv", status=2).err
    assert "nothing to score" in cli("validate", CLEAN, status=2).err
    assert "at least 5 regions" in cli("calibrate", CLEAN, status=2).err
