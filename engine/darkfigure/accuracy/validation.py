"""Every method's estimate beside each survey or simulated truth."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from ..assumptions import Assumptions
from ..errors import InputError
from ..execution.chunks import Item
from ..execution.planning import SWEEP_CELLS, plan
from ..execution.progress import announce_compiling
from ..inputs.cleaning import clean
from ..inputs.dataset import Dataset
from ..job import Request, log
from ..methods import METHODS, choose_methods
from ..methods.base import finish
from ..tables import table
from ..windows import windows_ending
from .calibration import Calibration
from .targets import simulated_targets, survey_targets

BASELINE = "reported"  # the cases themselves, scored as if they were an estimate


def _estimates(dataset: Dataset, targets: pl.DataFrame, methods: list[str], assumptions: Assumptions) -> pl.DataFrame:
    """A row a target and method, for the window from the region's first day to the target's."""
    settings, frames = assumptions.settings, []
    for task in plan(dataset, [Item(name, assumptions) for name in methods], SWEEP_CELLS):
        if (own := targets.filter(pl.col("row").is_in(task.rows))).is_empty():
            continue
        panel = clean(task.load().panel, settings).panel
        day = own["date"].cast(pl.Int64).to_numpy() - panel.day_zero
        windows, at = windows_ending(panel, np.searchsorted(task.rows, own["row"].to_numpy()), day)
        for item in task.items:
            estimate = finish(METHODS[item.name].run(panel, windows, assumptions), windows, settings)
            values = {name: getattr(estimate, name)[at] for name in ("infections", "low", "high")}
            frames.append(
                own.hstack(table(**values, reported=windows.reported[at])).with_columns(method=pl.lit(item.name))
            )
    return pl.concat(frames)


def _targets(request: Request, dataset: Dataset, since: date | None, until: date | None) -> pl.DataFrame:
    found = [survey_targets(dataset, since, until), simulated_targets(request.inputs, dataset, request.settings)]
    targets = pl.concat([frame for frame in found if frame is not None], how="diagonal")
    if targets.is_empty():
        raise InputError(
            "There is nothing to score against. Give --surveys FILE, or counts from `darkfigure simulate`."
        )
    return targets.with_row_index("target")


def compare(
    request: Request, cross_validate: bool, since: date | None, until: date | None, anchor_until: date | None
) -> pl.DataFrame:
    """No method sees a survey that it is scored against, but for the preset, which `cross_validate` refits."""
    settings, assumptions = request.settings, request.assume(request.settings)
    with announce_compiling(), np.errstate(all="ignore"):
        dataset = request.read(settings).within(settings)
        for notice in dataset.notices:
            log.warning("Note: %s", notice)
        targets, methods = _targets(request, dataset, since, until), choose_methods(settings.methods, dataset.columns)
        anchors = pl.col("end") <= (anchor_until or date.min)
        shown = replace(dataset, surveys=dataset.surveys.filter(anchors))
        if (targets := targets.filter(~anchors.fill_null(False))).is_empty():
            raise InputError(f"--anchor-until {anchor_until}: leaves no later survey to score. Move it earlier.")
        refitted = cross_validate and "combined" in methods
        fixed = [name for name in methods if not (refitted and name == "combined")]
        frames = [_estimates(shown, targets, fixed, assumptions)] if fixed else []
        if refitted:
            calibration = Calibration(dataset, survey_targets(dataset, None, until, quiet=True), assumptions)
            fold_of = dict(zip(calibration.targets["region"], calibration.folds, strict=True))
            folds = targets.with_columns(fold=pl.col("region").replace(fold_of)).partition_by("fold", as_dict=True)
            for (fold,), own in folds.items():
                preset = calibration.preset("cross-validated", leaving_out=fold)
                frames.append(_estimates(shown, own.drop("fold"), ["combined"], replace(assumptions, preset=preset)))
        elif "combined" in methods and assumptions.preset and dataset.surveys.height:
            log.info("Note: if %s was fitted to these surveys, use --cross-validate.", assumptions.preset.name)
    rows = pl.concat(frames)
    baseline = rows.unique("target").with_columns(method=pl.lit(BASELINE), infections="reported", low=None, high=None)
    return pl.concat([rows, baseline.cast(rows.schema)]).cast({"method": pl.Enum([*methods, BASELINE])})
