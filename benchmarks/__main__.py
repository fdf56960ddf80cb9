"""The benchmark's one command."""

import json
import os
import platform
import re
import tempfile
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import click

from darkfigure.threads import allowed_threads, limit_libraries

_PARTS = ("kernels", "job", "sweep", "scale", "start")
_PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def _machine() -> dict[str, Any]:
    about = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", about.read_text() if about.exists() else "")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy", "polars"))
    return {
        "processor": named[1] if named else platform.processor(),
        "threads": allowed_threads(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": f"Python {platform.python_version()}, {libraries}",
    }


@click.command()
@click.option("--out", type=Path, default=Path("benchmark-results"), help="Folder for table.md and results.json.")
@click.option("--only", type=click.Choice(_PARTS), multiple=True, help="Run only this part. Repeatable.")
@click.option("--repeats", type=click.IntRange(1), default=5, help="Times that each side is run.")
@click.option("--quick", is_flag=True, help="Tiny sizes, to check that it works; the ratios then mean little.")
@click.option("--docs", is_flag=True, help="Also put the table into docs/performance.md.")
def main(out: Path, only: tuple[str, ...], repeats: int, quick: bool, docs: bool) -> None:
    """Time darkfigure beside its baselines, on the counts in DARKFIGURE_DATA or on simulated ones.

    It takes about twenty minutes on two cores. The exit status is 1 if two sides disagree.
    """
    limit_libraries(None)  # BLAS on one core, like the kernels
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    from . import job_races, kernel_races, limits, tables, workload

    parts = {
        "kernels": [kernel_races.bootstraps, kernel_races.fits, kernel_races.renewals],
        "job": [job_races.whole_job],
        "sweep": [job_races.sweep],
        "scale": [job_races.scale],
        "start": [job_races.start_up],
    }
    races = []
    with tempfile.TemporaryDirectory() as scratch:
        work = workload.load(Path(scratch), repeats, quick)
        machine = _machine() | {"counts": work.name, "repeats": repeats}
        for race in (race for part in only or _PARTS for run in parts[part] for race in run(work)):
            click.echo(f"Timed: {race.work}", err=True)
            races.append(race)
    if not only or "kernels" in only:
        machine |= {"operations_a_second": limits.operations_a_second(), "vector_bits": limits.vector_widths()}
    table = tables.render(machine, races)
    out.mkdir(parents=True, exist_ok=True)
    results = {"machine": machine, "races": [asdict(race) | {"ratios": race.ratios, "met": race.met} for race in races]}
    (out / "results.json").write_text(json.dumps(results, indent=1, default=lambda value: value.item()) + "\n")
    (out / "table.md").write_text(table, encoding="utf-8")
    if docs:
        before, _, after = _PAGE.read_text(encoding="utf-8").split("<!-- benchmark -->\n")
        _PAGE.write_text("<!-- benchmark -->\n".join([before, table, after]), encoding="utf-8")
    click.echo(table)
    raise SystemExit(not all(race.agrees for race in races))


main()
