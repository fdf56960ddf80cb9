from collections import Counter
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import darkfigure
from darkfigure.configuration import DECLARED, change
from darkfigure.execution import chunks
from darkfigure.methods import METHODS
from darkfigure.settings import Settings
from support import CLEAN, FILES, ROOT, run


def sweep(source, vary, **settings):
    return darkfigure.sweep(source, vary, quiet=True, **settings)


def assert_scenarios_equal_runs(source, result, table="latest", **fixed):
    for scenario in result.scenarios.iter_rows(named=True):
        rows = result.estimates.filter(scenario=scenario.pop("scenario")).drop("scenario")
        assert_frame_equal(
            rows, run(source, settings=scenario, **fixed)[table], check_row_order=False, check_exact=True
        )


def test_a_scenario_equals_its_run(world):
    vary = {
        "window": [None, 90],
        "deaths.ifr": "0.005,0.01",
        "cleaning.gap_fraction": [0.1, 0.9],
        "to": ["2020-09-01", None],
    }
    assert_scenarios_equal_runs(world, sweep(world, vary, draws=50), draws=50)
    assert_scenarios_equal_runs(
        world, sweep(world, {"seed": [1, 2]}, draws=50, all_windows=True), "estimates", draws=50
    )


def test_each_method_declares_every_setting_that_moves_it(world):
    """Otherwise a sweep would reuse a result that it should have computed afresh."""
    usual, moved = run(world, draws=20, step=100).estimates, 0
    for key, declared in DECLARED.items():
        value = declared.default
        if "." in key and not key.startswith("cleaning") and isinstance(value, int | float):
            value = not value if isinstance(value, bool) else type(value)(value * 0.7)
            rows = run(world, draws=20, step=100, settings={key: value}).estimates
            for method in METHODS:
                if not rows.filter(method=method).equals(usual.filter(method=method)):
                    assert chunks.item_key(method, change(Settings(), {key: value})) != chunks.item_key(
                        method, Settings()
                    )
                    moved += 1
    assert moved > 25


def test_work_is_shared_between_scenarios(monkeypatch):
    calls = Counter()

    def counted(name, function):
        return lambda *arguments: calls.update([name]) or function(*arguments)

    for name, method in METHODS.items():
        monkeypatch.setitem(METHODS, name, replace(method, run=counted(name, method.run)))
    monkeypatch.setattr(chunks, "clean", counted("clean", chunks.clean))
    sweep(CLEAN, {"deaths.ifr": "0.002:0.01:0.002", "cleaning.revision_days": [7, 28]}, methods="chao_upper,deaths")
    assert calls == {"clean": 2, "chao_upper": 2, "deaths": 10}


def test_settings_are_ranked_by_their_share_of_the_variance():
    result = sweep(
        CLEAN, {"deaths.ifr": [0.002, 0.004, 0.008], "deaths.delay_mean": [13, 15], "seed": [1, 2]}, methods="deaths"
    )
    rows = result.estimates.filter(region="North").join(result.scenarios, on="scenario")
    share = rows.group_by("deaths.ifr").agg(pl.col("infections").mean())["infections"].var(0) / rows["infections"].var(
        0
    )
    ranked = result.sensitivity.filter(region="North").sort("rank")
    assert ranked["setting"].to_list() == ["deaths.ifr", "deaths.delay_mean", "seed"]
    assert ranked["share"].to_list()[::2] == pytest.approx([share, 0])
    summary = result.summary.row(0, named=True)
    assert (summary["minimum"], summary["maximum"]) == (rows["infections"].min(), rows["infections"].max())


@pytest.mark.parametrize("sample", ["sobol", "lhs"])
def test_samples_are_seeded_and_even(sample):
    def draw(seed):
        return sweep(
            CLEAN,
            {"deaths.ifr": "0.002:0.01", "window": "20:27"},
            sample=sample,
            samples=8,
            seed=seed,
            methods="deaths",
        )

    result = draw(1)
    assert result.scenarios.equals(draw(1).scenarios) and not result.scenarios.equals(draw(2).scenarios)
    assert sorted(result.scenarios["window"]) == list(range(20, 28))
    assert_scenarios_equal_runs(CLEAN, result, methods="deaths")


def test_dry_run_and_refusals(cli, tmp_path):
    printed = cli(
        "sweep",
        FILES / "weekly.csv",
        "--vary",
        "window=20,30",
        "--vary",
        "seed=1:5:1",
        "--dry-run",
        "--out",
        tmp_path / "out",
    ).out
    assert "10 scenarios" in printed and "120 rows" in printed and not (tmp_path / "out").exists()
    for vary, message in (
        ("threads=1,2", "changes no result"),
        ("rt.mean=4:8", "needs a step"),
        ("seed=1:999999:1", "over the limit"),
        ("draws=1,x", "'x'"),
    ):
        assert message in cli("sweep", CLEAN, "--vary", vary, "--dry-run", status=2).err


@pytest.mark.parametrize("file", sorted((ROOT / "data").glob("sweep-*.toml")), ids=lambda file: file.stem)
def test_the_example_sweeps(cli, tmp_path, file):
    cli("sweep", "--config", file, "--out", tmp_path, "--draws", 50, "--no-report")
    rows = pl.scan_parquet(tmp_path / "estimates.parquet").collect()
    assert rows["scenario"].n_unique() == pl.read_parquet(tmp_path / "scenarios.parquet").height > 1
    assert rows.select("region", "method", "infections", "low").n_unique() > rows.select("region", "method").n_unique()
