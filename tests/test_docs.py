"""The manual's examples run, and its generated parts are current."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from darkfigure.status import Status
from support import ROOT, run

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def blocks(page):
    """Those marked `console` need a network, a cluster or an installation, and are not run."""
    return re.findall(r"```(sh|python)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def execute(kind, code, folder, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    program = ["sh", "-ec"] if kind == "sh" else [sys.executable, "-c"]
    done = subprocess.run(
        [*program, code], cwd=folder, env=os.environ | variables | {"PATH": path}, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{code}\n{done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.stem)
def test_examples_run(page, tmp_path):
    (tmp_path / "data").symlink_to(ROOT / "data")
    for kind, code in blocks(page):
        if "DARKFIGURE_DATA" not in code:
            execute(kind, code, tmp_path)


def test_the_accuracy_table_is_its_commands_output(data, tmp_path):
    page = DOCS / "accuracy.md"
    printed = execute(*blocks(page)[0], tmp_path, DARKFIGURE_DATA=str(data))
    scores = [line.rsplit("|", 4)[0] for line in printed.splitlines()]  # up to the error factor
    assert len(scores) > 20
    assert [line for line in scores if line not in page.read_text(encoding="utf-8")] == []


def test_settings_statuses_and_columns_are_current(cli, world):
    assert (DOCS / "settings.md").read_text(encoding="utf-8").endswith(cli("settings", "--markdown").out)
    outputs = (DOCS / "outputs.md").read_text(encoding="utf-8")
    assert all(f"| `{status.label}` | {status.meaning} |" in outputs for status in Status)
    for name, table in run(world).items():
        columns = [] if name in ("counts", "latest") else table.columns
        row = next(line for line in outputs.splitlines() if line.startswith(f"| `{name}`"))
        assert {re.sub("_(low|high)$", "", column) for column in columns} <= {*re.findall(r"\w+", row), "range"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_benchmark_runs_and_its_sides_agree(tmp_path):
    command = f"python -m benchmarks --quick --repeats 1 --out '{tmp_path}'"
    execute("sh", command, ROOT)
    results = json.loads((tmp_path / "results.json").read_text())
    assert len(results["races"]) >= 9 and all(race["agrees"] for race in results["races"])
    assert all(results["machine"]["vector_bits"].values())
