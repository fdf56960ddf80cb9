"""A renewal epidemic in groups of regions, and what surveillance would have seen of it."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from darkfigure_kernels.compiling import Floats, Ints
from darkfigure_kernels.renewal import convolve

from ..assumptions import death_delay, gamma_interval
from ..panel import SURVEY_LAG_DAYS, TRUTH, day_number
from ..settings import Deaths, Rt
from .options import World

_BLOCK_REGIONS = 500
_VACCINE_PROTECTION = 0.7
_SURVEY_ERROR = 0.1  # on the log odds, beyond sampling


def _infections(world: World, people: Floats, group: Ints, immune: Floats, random: np.random.Generator) -> Floats:
    """[regions, days]. Each group tightens and relaxes R0 around its own waves; its regions drift apart by chance."""
    groups, interval = group[-1] + 1, gamma_interval(Rt())[:0:-1]
    period, phase = random.uniform(150, 240, groups), random.uniform(0, 2 * np.pi, groups)
    group_people, usual = np.bincount(group, people), world.attack_rate / max(world.days, 200) / 1.3
    history = np.zeros((len(interval) + world.days, len(people)))
    infected, drift, own = np.zeros(len(people)), np.zeros(len(people)), random.normal(0, 0.06, len(people))
    for day in range(world.days):
        pressure = interval @ history[day : day + len(interval)]
        susceptible = (1 - infected / people) * (1 - immune[day])
        drift = 0.75 * drift + random.normal(0, 0.03, len(people))
        spreading = pressure * susceptible * np.exp(own + drift)
        level = np.bincount(group, pressure) + 1e-9
        wanted = usual * group_people * np.exp(1.2 * np.sin(2 * np.pi * day / period + phase))
        r0 = np.minimum((wanted / level) ** 0.25, 2.5) * level / np.maximum(np.bincount(group, spreading), 0.2 * level)
        seeded = (people * 2e-6 if day < 14 else people * 2e-8 + 0.01) * susceptible
        new = np.minimum(random.poisson(r0[group] * spreading + seeded), people - infected)
        history[len(interval) + day] = new
        infected += new
    return history[len(interval) :].T.copy()


def _delayed(infections: Floats, mean: float) -> Ints:
    """Whole infections, each on the day on which it would be reported."""
    if mean >= 0.5:
        infections = convolve(infections, death_delay(Deaths(delay="gamma", delay_mean=mean)))
    return np.diff(np.floor(infections.cumsum(axis=1) + 1e-6), axis=1, prepend=0).astype(np.int64)


def _with_weekends(counts: Ints, world: World, random: np.random.Generator) -> Ints:
    weekday = (np.arange(world.days) + world.start.weekday()) % 7
    for day in np.flatnonzero(weekday >= 5):
        held = random.binomial(counts[:, day], world.weekend)
        counts[:, day] -= held
        if (monday := day + 7 - weekday[day]) < world.days:
            counts[:, monday] += held
    return counts


def _surveys(world: World, names: pl.Series, share: Floats, random: np.random.Generator) -> pl.DataFrame:
    region = np.repeat(np.arange(len(names)), world.surveys)
    day = random.integers(world.days // 4, world.days, len(region))
    odds = share[region, day] * random.lognormal(0, _SURVEY_ERROR, len(region))
    positive = random.binomial(world.survey_size, odds / (odds + 1 - share[region, day]))
    midpoint = pl.Series(day + day_number(world.start) + SURVEY_LAG_DAYS)
    dates = {"start": (midpoint - 5).cast(pl.Date), "end": (midpoint + 5).cast(pl.Date)}
    frame = pl.DataFrame({"region": names.gather(region), **dates, "prevalence": positive / world.survey_size})
    return frame.with_columns(sample_size=world.survey_size, study=pl.lit("simulated"))


def _block(world: World, numbers: Ints) -> tuple[pl.DataFrame, pl.DataFrame]:
    random, days = np.random.default_rng([world.seed, numbers[0]]), np.arange(world.days)
    people = np.ceil(world.population * random.lognormal(0, 0.6, len(numbers)))
    group = numbers // world.group_size
    covered = world.vaccination / (1 + np.exp(-(days / world.days - 0.8) * 25))
    due = _delayed(
        _infections(world, people, group - group[0], _VACCINE_PROTECTION * covered, random), world.report_delay
    )
    detection = world.detection * world.detection_growth ** -np.exp(-days / 120)
    cases = _with_weekends(random.binomial(due, detection), world, random)
    fatal = convolve(due * (1 - _VACCINE_PROTECTION * covered / 2) * world.ifr, death_delay(Deaths()))
    daily = {
        "cases": cases,
        "deaths": _with_weekends(random.poisson(fatal * world.registration), world, random),
        "tests": 3 * cases + random.poisson(people[:, None] * 0.006 * detection),
        "vaccinated": np.diff(np.floor(people[:, None] * covered), axis=1, prepend=0).astype(np.int64),
        TRUTH: due,
    }
    digits, row = len(str(world.regions)), np.repeat(np.arange(len(numbers)), world.days)
    groups = pl.Series([f"Simland {number + 1:0{len(str(-(-world.regions // world.group_size)))}}" for number in group])
    names = groups + pl.Series([f"/Region {number + 1:0{digits}}" for number in numbers])
    counts = {
        "region": names.gather(row),
        "group": groups.gather(row),
        "date": pl.Series(np.tile(days, len(numbers)) + day_number(world.start)).cast(pl.Date),
        "population": people.astype(np.int64)[row],
        **{column: values.ravel() for column, values in daily.items()},
    }
    return pl.DataFrame(counts), _surveys(world, names, due.cumsum(axis=1) / people[:, None], random)


def simulate_blocks(world: World) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """Counts and surveys, some whole groups at a time, so that a world of any size fits in memory."""
    step = max(_BLOCK_REGIONS // world.group_size, 1) * world.group_size
    for first in range(0, world.regions, step):
        yield _block(world, np.arange(first, min(first + step, world.regions)))


def simulate_counts(world: World) -> pl.DataFrame:
    return pl.concat(counts for counts, _ in simulate_blocks(world))
