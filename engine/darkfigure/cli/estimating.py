"""The commands that estimate, and the list of their settings."""

from typing import Any

import click

from ..configuration import DECLARED, assignments
from ..text import columns, markdown
from .options import prepare, say, setting_flags

_RESUME = click.option("--resume", is_flag=True, help="Keep the chunks that an unfinished run in DIR has done.")


def _conclude(result: Any, out: str, quiet: bool) -> None:
    if not quiet:
        page = f" Open {out.rstrip('/')}/report.html." if "report.html" in result.record["files"] else ""
        say(f"{result}\n\nWrote {len(result)} tables to {out}.{page}")


@click.command(
    epilog="""\b
Examples:
  darkfigure run counts.csv --ages ages.csv --out results
  darkfigure run data/*.parquet --window 90 --step 1 --out windows
  darkfigure run flu.xlsx --column cases=positive --set deaths.ifr=0.0005 --out flu"""
)
@click.option("--out", required=True, metavar="DIR", help="The folder for the results.")
@_RESUME
@setting_flags()
def run(out: str, resume: bool, quiet: bool, **given: Any) -> None:
    """Estimate infections for every region and window.

    An INPUT is a file, a folder, a glob or a fetched source. Without one, a simulated world is used.
    """
    inputs, config, changes = prepare(given)
    from ..run import estimate

    _conclude(estimate(inputs, out=out, config=config, settings=changes, resume=resume, quiet=quiet), out, quiet)


@click.command(
    epilog="""\b
Examples:
  darkfigure sweep counts.csv --out sweep --vary depletion.skip=50:150:25 --vary rt.smoothing=7,14
  darkfigure sweep counts.csv --out sweep --vary deaths.ifr=0.003:0.012 --vary rt.mean=4:8 --sample sobol"""
)
@click.option("--out", metavar="DIR", help="The folder for the results.")
@click.option("--vary", multiple=True, metavar="KEY=VALUES", help="V1,V2 or LOW:HIGH:STEP; LOW:HIGH in a sample.")
@click.option("--sample", metavar="grid|sobol|lhs", help="Every combination (the default), or a seeded sample.")
@click.option("--samples", type=int, metavar="N", help="Scenarios in a sample.  [default: 128]")
@click.option("--all-windows", is_flag=True, default=None, help="Keep every window, not only each region's last.")
@click.option("--dry-run", is_flag=True, help="Give the number of scenarios and the expected size, and stop.")
@_RESUME
@setting_flags()
def sweep(out: str | None, vary: tuple[str, ...], dry_run: bool, resume: bool, quiet: bool, **given: Any) -> None:
    """Estimate under many scenarios, and rank the assumptions."""
    if out is None and not dry_run:
        raise click.UsageError("Missing option '--out'.")
    inputs, config, changes = prepare(given)
    varied, design = assignments(vary, "--vary"), {key: given[key] for key in ("sample", "samples", "all_windows")}
    from ..job import Request
    from ..sweeps import sweep as sweeps

    if dry_run or out is None:
        say(sweeps.Sweep(Request.of(inputs, config, changes), sweeps.Design.of(config, varied, **design)).size())
    else:
        result = sweeps.sweep(
            inputs, varied, out=out, config=config, settings=changes, resume=resume, quiet=quiet, **design
        )
        _conclude(result, out, quiet)


@click.command()
@click.option("--markdown", "as_markdown", is_flag=True, help="As a Markdown table.")
def settings(as_markdown: bool) -> None:
    """List every setting, for --set, --vary and TOML files."""
    rows = []
    for key, declared in DECLARED.items():
        default = "" if declared.default in (None, ()) else str(declared.default).lower()
        rows.append([f"`{key}`" if as_markdown else key, default, f"{declared.help} Takes {declared.allowed}."])
    header = ["setting", "default", "meaning"]
    say(markdown(header, rows) if as_markdown else columns(header, rows, left=(0, 1, 2)))


COMMANDS = [run, sweep, settings]
