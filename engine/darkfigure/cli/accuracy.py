"""The commands that score the methods, calibrate one, and compare them with their papers."""

from datetime import datetime
from pathlib import Path
from typing import Any

import click

from .options import prepare, say, setting_flags

_DAY: dict[str, Any] = {"type": click.DateTime(["%Y-%m-%d"]), "metavar": "DATE"}
_UNTIL = click.option("--until", **_DAY, help="The last survey midpoint to use; by default the eve of Omicron.")
_UNUSED = ("from", "window", "step", "scheduler", "report")


@click.command(
    epilog="""\b
Examples:
  darkfigure validate counts.csv --ages ages.csv --surveys surveys.csv --cross-validate
  darkfigure simulate --out world && darkfigure validate world/counts.parquet"""
)
@click.option("--cross-validate", is_flag=True, help="Recalibrate `combined` without each country, then score it.")
@click.option("--anchor-until", **_DAY, help="Anchor `combined` to surveys ended by this day, and score later ones.")
@click.option("--since", **_DAY, help="The first survey midpoint to score.")
@_UNTIL
@click.option("--by", type=click.Choice(["study", "group"]), default="study", help="What the scores are split by.")
@click.option("--format", "form", type=click.Choice(["text", "markdown", "csv"]), default="text")
@setting_flags(*_UNUSED)
def validate(cross_validate: bool, by: str, form: str, quiet: bool, **given: Any) -> None:
    """Score every method against serosurveys, or against a simulated world's truth."""
    prepared = prepare(given)
    from ..accuracy.scores import score, show_scores
    from ..accuracy.validation import compare
    from ..job import Request

    days = {name: given[name] and given[name].date() for name in ("since", "until", "anchor_until")}
    say(show_scores(score(compare(Request.of(*prepared), cross_validate, **days), by), form))


@click.command(
    epilog="""\b
Example:
  darkfigure calibrate counts.csv --ages ages.csv --surveys surveys.csv --out mine.toml
  darkfigure run counts.csv --ages ages.csv --set combined.preset=mine.toml --out results"""
)
@click.option("--out", metavar="FILE", type=Path, help="The TOML file to write; by default it is printed.")
@click.option("--name", help="What summaries call it; by default the file's name.")
@_UNTIL
@setting_flags(*_UNUSED, "methods", "draws", "seed", "min_cases", "min_days")
def calibrate(out: Path | None, name: str | None, until: datetime | None, quiet: bool, **given: Any) -> None:
    """Fit the model of `combined` to serosurveys, and write it as a preset."""
    inputs, config, changes = prepare(given)
    if inputs is None:
        raise click.UsageError("Give the counts to calibrate on.")
    from ..accuracy.calibration import calibrate as fit
    from ..accuracy.calibration import write_preset
    from ..job import Request

    preset = fit(Request.of(inputs, config, changes), name or (out.stem if out else "custom"), until and until.date())
    if out is None:
        say(preset.to_toml())
        return
    write_preset(preset, out)
    if not quiet:
        say(f"Wrote {preset.name}, fitted to {preset.surveys:,} surveys. Use it with --set combined.preset={out}")


@click.command()
@click.argument("folder", metavar="DATA_DIR", type=Path)
def reproduce(folder: Path) -> None:
    """Print the four papers' figures beside ours.

    DATA_DIR holds world, us, italy, germany and spain.parquet and germany-nowcast.csv, itself or under tidy/.
    """
    from ..accuracy.papers import reproduce as compare

    say(compare(folder))


COMMANDS = [validate, calibrate, reproduce]
