"""What a run must say about the assumptions that it made on the user's behalf."""

from datetime import timedelta

import polars as pl

from .assumptions import Assumptions
from .configuration import value_of
from .inputs.dataset import Dataset
from .methods.base import COVID_BEGINS, COVID_LEAD_DAYS
from .methods.rt import interval_keys
from .panel import day_number
from .settings import Settings


def assumption_notices(dataset: Dataset, assumptions: Assumptions, methods: list[str]) -> list[str]:
    settings, preset, usual, notices = assumptions.settings, assumptions.preset, Settings(), []
    first, last = dataset.span
    uses_deaths = "deaths" in dataset.columns and bool({"deaths", "combined"} & set(methods))
    if first < COVID_BEGINS - timedelta(COVID_LEAD_DAYS) or last < COVID_BEGINS:
        notices.append(
            "Counts from before 2020 are not COVID-19, so its calibration and IFR are not applied to them. "
            "`combined` needs --set deaths.ifr=VALUE or --surveys there."
        )
        if all(value_of(settings, key) == value_of(usual, key) for key in interval_keys(settings)):
            notices.append("Rt uses COVID-19's generation interval. Give this disease's with rt.mean and rt.sd.")
        if uses_deaths and settings.deaths.delay_mean is None:
            notices.append("The delay to death is COVID-19's. Give this disease's with deaths.delay_mean.")
    covid = dataset.regions.filter(pl.col("last") >= day_number(COVID_BEGINS))
    if "combined" in methods and preset and covid.height and not covid["population"].count():
        notices.append("Without --population, `combined` is little more than a guess, and its intervals show that.")
    if uses_deaths and preset and settings.deaths.ifr is None and covid.height and not covid["age_ifr"].count():
        notices.append(f"Without --ages, the IFR is a typical one from {preset.name}, and intervals are wider.")
    return notices
