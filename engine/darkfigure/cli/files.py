"""The commands that get, inspect and convert files."""

from pathlib import Path
from typing import Any

import click

from ..configuration import coerce, declare
from ..errors import InputError
from ..simulation.options import World
from .options import QUIET, flags, prepare, say, setting_flags

_WORLD = {declared.key: declared for declared in declare(World, "")}


@click.command(epilog="Example:  darkfigure check counts.xlsx --column cases=positive")
@setting_flags("methods", "window", "step", "draws", "seed", "min_cases", "min_days", "scheduler", "report")
def check(quiet: bool, **given: Any) -> None:
    """Show how files are read and what would be repaired, without estimating."""
    inputs, config, changes = prepare(given)
    if inputs is None:
        raise click.UsageError("Give the files to check.")
    from ..configuration import resolve
    from ..execution.progress import announce_compiling
    from ..inputs.checking import describe_inputs

    with announce_compiling():
        say(describe_inputs(inputs, resolve(config, changes)))


@click.command(epilog="Example:  darkfigure fetch jhu && darkfigure run jhu --out world")
@click.argument("source", required=False)
@click.option("--mirror", metavar="URL", help="A web folder that holds the same files.")
@click.option("--timeout", type=click.FloatRange(0.01, 86_400), default=30.0, help="Seconds of silence allowed.")
@click.option("--retries", type=click.IntRange(0, 100), default=3, help="Further attempts at each file.")
@QUIET
def fetch(source: str | None, mirror: str | None, timeout: float, retries: int, quiet: bool) -> None:
    """Download a publisher's files into the cache. Without SOURCE, list the sources."""
    from ..inputs.fetch import fetch as download
    from ..inputs.publishers import downloads

    if source is None:
        say("\n".join("\n  ".join([name, *addresses]) for name, addresses in downloads().items()))
        return
    files = download(source, mirror, timeout, retries, quiet)
    if not quiet:
        say("\n".join([*map(str, files), f"Now run: darkfigure run {source} --out results"]))


@click.command(epilog="Example:  darkfigure simulate --regions 3300 --days 1150 --detection 0.25 --out world")
@click.option("--out", required=True, metavar="DIR", type=Path, help="The folder for the counts and surveys.")
@flags(_WORLD.values(), QUIET)
def simulate(out: Path, quiet: bool, **given: Any) -> None:
    """Write a simulated world, with its true infections."""
    world = World(**{key: coerce(_WORLD[key], value) for key, value in given.items() if value is not None})
    from ..simulation.writing import write_world

    files = write_world(world, out)
    if not quiet:
        say(f"Wrote a simulated world: {', '.join(map(str, files))}.")


@click.command()
@click.argument("folder", metavar="DIR", type=Path)
@QUIET
def report(folder: Path, quiet: bool) -> None:
    """Write report.html for a stored run or sweep."""
    from ..outputs.result import rewrite_report

    page = rewrite_report(folder)
    if not quiet:
        say(f"Wrote {page}.")


@click.command(
    epilog="""\b
Examples:
  darkfigure export results latest.xlsx --table latest
  darkfigure export results italy.pdf --figure infections --region Italy"""
)
@click.argument("folder", metavar="DIR", type=Path)
@click.argument("file", type=Path)
@click.option("--table", metavar="NAME", help="The table to write.  [default: estimates]")
@click.option("--figure", metavar="NAME", help="The figure to draw.  [default: infections; ranking for a sweep]")
@click.option("--region", metavar="NAME", help="The figure's region; by default the one with most cases.")
@click.option("--method", metavar="NAME", help="The method of a sweep's figure.")
@click.option("--overwrite", is_flag=True, help="Replace FILE if it exists.")
def export(folder: Path, file: Path, table: str | None, overwrite: bool, **figure: Any) -> None:
    """Write a table as CSV or Excel, or a figure as PNG, SVG or PDF."""
    from ..outputs.export import PICTURES, export_figure, export_table
    from ..outputs.result import open_folder

    drawing = any(figure.values()) or file.suffix.lower() in PICTURES
    if drawing and table:
        raise InputError("--table goes with a CSV or Excel file, and --figure with a picture. Give one of the two.")
    stored = open_folder(folder)
    if drawing:
        export_figure(stored, figure["figure"], figure["region"], figure["method"], file, overwrite)
    else:
        export_table(stored, table or "estimates", file, overwrite)


COMMANDS = [check, fetch, simulate, report, export]
