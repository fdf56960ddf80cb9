"""Exports, figures, and the files of earlier releases."""

import json
import shutil

import polars as pl
import pytest

import darkfigure
from darkfigure.outputs.figure_specs import run_figures
from support import CLEAN, FILES, run

RELEASED = sorted(FILES.glob("format-*"))


def test_exports_keep_names_as_text(cli, tmp_path):
    rows = run(FILES / "hostile-names.csv", out=tmp_path / "out", report=False).estimates
    cli("export", tmp_path / "out", tmp_path / "t.csv")
    assert set(pl.read_csv(tmp_path / "t.csv")["region"]) == {"</script><b>North</b>", "'=1+1/../South"}
    cli("export", tmp_path / "out", tmp_path / "t.xlsx")
    sheet = pl.read_excel(tmp_path / "t.xlsx")
    assert sheet.select("region", "end").equals(rows.select("region", "end"))
    assert sheet["infections"].to_list() == pytest.approx(rows["infections"].to_list())
    assert "--overwrite" in cli("export", tmp_path / "out", tmp_path / "t.csv", "--table", "rt", status=2).err


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"\x89PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_figures_for_papers(cli, tmp_path, suffix, mark):
    run(CLEAN, out=tmp_path, report=False)
    cli("export", tmp_path, tmp_path / f"rt.{suffix}", "--figure", "rt", "--region", "South")
    assert (tmp_path / f"rt.{suffix}").read_bytes().startswith(mark)


def test_every_figure_is_drawn_from_python(world, tmp_path):
    result, swept = run(world, draws=20), darkfigure.sweep(world, {"deaths.ifr": [0.004, 0.01]}, draws=0)
    charts = [result.figure(name) for name in run_figures(result.record["methods"], False)]
    for chart in charts + [swept.figure(name) for name in ("ranking", "effects", "spread")]:
        chart.save(tmp_path / "chart.svg")
        assert chart.title in (tmp_path / "chart.svg").read_text().replace("&#39;", "'").replace("&apos;", "'")
    with pytest.raises(darkfigure.InputError, match="Did you mean rt"):
        result.figure("rtt")


def test_every_file_carries_the_format(tmp_path):
    record = run(CLEAN, out=tmp_path).record
    assert {pl.read_parquet_metadata(file)["darkfigure_format_version"] for file in tmp_path.glob("*.parquet")} == {"1"}
    (tmp_path / "run.json").write_text(json.dumps(record | {"format_version": 99}))
    with pytest.raises(darkfigure.InputError, match="Upgrade"):
        darkfigure.load(tmp_path)


@pytest.mark.parametrize("released", RELEASED, ids=lambda folder: folder.name)
def test_released_files_still_open(cli, released, tmp_path):
    """These were written by the first release of each format. Never regenerate them."""
    shutil.copytree(released, tmp_path, dirs_exist_ok=True)
    for kind, again in (("run", darkfigure.estimate), ("sweep", darkfigure.sweep)):
        stored, fresh = darkfigure.load(tmp_path / kind), again(CLEAN, config=tmp_path / kind / "run.json")
        assert "2 regions" in str(stored)
        for name, table in stored.items():
            assert table.schema.items() <= fresh[name].schema.items()
        cli("report", tmp_path / kind)
    assert set(darkfigure.estimate(CLEAN, config=tmp_path / "settings.toml").combined["preset"]) == {"kept"}
