"""One run: every chosen method over every region and window."""

from typing import Any

import polars as pl

from .execution.chunks import DAILY, Item
from .execution.planning import RUN_CELLS, plan
from .execution.progress import announce_compiling
from .inputs.dataset import Dataset
from .job import Job, Lazy, PathLike, Request, carry_out
from .methods import choose_methods
from .notices import assumption_notices
from .outputs.result import Result
from .panel import TRUTH


def _given_tables(request: Request, dataset: Dataset) -> Lazy:
    """Those that come from the input, for the report to draw beside the estimates."""
    tables = {}
    if dataset.surveys.height:
        columns = "region", "study", "start", "end", "date", "prevalence", "corrected"
        tables["surveys"] = dataset.surveys.lazy().select(*columns, standard_error=pl.col("variance").sqrt())
    if request.simulated:
        tables["truth"] = request.inputs[0].lazy().select("region", "date", TRUTH)
    return tables


def estimate(
    source: Any = None,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    settings: dict[str, Any] | None = None,
    resume: bool = False,
    quiet: bool = False,
    **more_settings: Any,
) -> Result:
    """Estimate infections for every region and window.

    Args:
        source: A path, a Polars, pandas or Arrow table, or a list of these. Without it, a simulated world.
        out: A folder to write the results to, as `darkfigure run` does. Without it nothing is written.
        config: A TOML file of settings.
        settings: Settings by their dotted keys, as in `{"deaths.ifr": 0.007}`.
        resume: Keep the chunks that an unfinished run in `out` has done.
        quiet: Show no progress and no notices. The notices stay in the result's record.
        **more_settings: Settings as keywords, as in `window=90`, `from_="2021-01-01"` or `deaths={"ifr": 0.007}`.

    Raises:
        InputError: For bad input or settings; the message says what to change.
    """
    request = Request.of(source, config, (settings or {}) | more_settings)
    choose_methods(request.settings.methods, set())  # a mistyped name need not wait for the files
    assumptions = request.assume(request.settings)
    with announce_compiling():
        dataset = request.read(request.settings).within(request.settings)
        methods = choose_methods(request.settings.methods, dataset.columns)
        record = {
            "kind": "run",
            "inputs": request.checksums([request.settings]),
            "methods": methods,
            "preset": assumptions.preset and assumptions.preset.name,
            "calibrated_to": assumptions.preset and assumptions.preset.last_day.isoformat(),
            "notices": dataset.notices + assumption_notices(dataset, assumptions, methods),
        }
        tasks = plan(dataset, [Item(name, assumptions) for name in (DAILY, *methods)], RUN_CELLS)
        job = Job(request, tasks, record, lambda pieces: pieces | _given_tables(request, dataset))
        return Result(carry_out(job, out, resume, quiet), out)
