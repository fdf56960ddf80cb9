"""From the values that settings may take to a list of scenarios."""

import itertools
import math
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import polars as pl
from msgspec import inspect

from ..configuration import Declared, coerce, dotted, lookup
from ..errors import InputError

MAX_SCENARIOS = 100_000
SAMPLES = ("grid", "sobol", "lhs")
_END = r"(\d{4}-\d\d-\d\d|-?\d*\.?\d+(?:[eE][-+]?\d+)?)"
_RANGE = re.compile(rf"{_END}:{_END}(?::(\d*\.?\d+(?:[eE][-+]?\d+)?))?")


@dataclass(frozen=True)
class Axis:
    """A setting's values: those listed, or all between two."""

    declared: Declared
    values: list[Any]
    between: bool = False

    def at(self, place: float) -> Any:
        """The value at a place in [0, 1)."""
        if not self.between:
            return self.values[int(place * len(self.values))]
        low, high = self.values
        if isinstance(low, date):
            return low + timedelta(int(place * ((high - low).days + 1)))
        return low + (int(place * (high - low + 1)) if isinstance(low, int) else place * (high - low))


def _too_many(what: str, count: int) -> InputError:
    return InputError(f"{what} gives {count:,} scenarios, over the limit of {MAX_SCENARIOS:,}. Use --sample sobol.")


def _range(declared: Declared, low: Any, high: Any, step: Any) -> Axis:
    low, high = coerce(declared, low), coerce(declared, high)
    if {type(low), type(high)} not in ({int}, {float}, {date}) or high < low:
        raise InputError(f"--vary {declared.key}: a range needs two numbers or dates, the lower first.")
    if step is None:
        return Axis(declared, [low, high], between=True)
    whole = not isinstance(low, float)
    size = Decimal(str(step)) if re.fullmatch(_END, str(step)) and not isinstance(step, date) else Decimal(0)
    if size <= 0 or (whole and size % 1):
        raise InputError(f"--vary {declared.key}: the step must be a {'whole ' * whole}number above 0.")
    begin, end = (Decimal(str(value.toordinal() if isinstance(value, date) else value)) for value in (low, high))
    if (count := int((end - begin) / size) + 1) > MAX_SCENARIOS:
        raise _too_many(f"--vary {declared.key}", count)
    points = [begin + size * at for at in range(count)]  # in decimals, so that 0.1 + 0.2 is 0.3
    return Axis(declared, [date.fromordinal(int(x)) if isinstance(low, date) else type(low)(x) for x in points])


def _axis(key: str, given: Any) -> Axis:
    declared = lookup(key)
    if declared.stage == "operate":
        raise InputError(f"--vary {key}: it changes no result. Set it once.")
    if isinstance(given, Mapping):
        if not {"from", "to"} <= set(given) <= {"from", "to", "step"}:
            raise InputError(f"--vary {key}: write a range as from, to and optionally step.")
        return _range(declared, given["from"], given["to"], given.get("step"))
    if isinstance(given, str) and (found := _RANGE.fullmatch(given.strip())):
        return _range(declared, *found.groups())
    if isinstance(given, str):
        given = [text.strip() for text in given.split(",") if text.strip()]
    values = list(
        dict.fromkeys(coerce(declared, value) for value in (given if isinstance(given, Iterable) else [given]))
    )
    if not values:
        raise InputError(f"--vary {key}: has no values. Write it as {key}=V1,V2.")
    return Axis(declared, values)


def make_axes(vary: Mapping[str, Any]) -> list[Axis]:
    flat = {}
    for key, given in vary.items():  # TOML reads an unquoted deaths.ifr as a table in a table
        flat.update({key: given} if "." in key else dotted({key: given}))
    if not flat:
        raise InputError("A sweep needs something to vary. Give --vary KEY=V1,V2, or a [sweep.vary] table in --config.")
    return [_axis(key, given) for key, given in flat.items()]


def make_scenarios(axes: list[Axis], sample: str, samples: int | None, seed: int) -> list[dict[str, Any]]:
    keys = [axis.declared.key for axis in axes]
    if sample not in SAMPLES:
        raise InputError(f"--sample {sample}: choose {', '.join(SAMPLES)}.")
    if sample == "grid":
        if samples is not None:
            raise InputError("--samples does not apply to a full grid. Add --sample sobol or --sample lhs.")
        if open_ended := [axis.declared.key for axis in axes if axis.between]:
            raise InputError(f"--vary {open_ended[0]}: a grid needs a step, as LOW:HIGH:STEP. Or use --sample sobol.")
        if (count := math.prod(len(axis.values) for axis in axes)) > MAX_SCENARIOS:
            raise _too_many("The full grid", count)
        return [dict(zip(keys, values, strict=True)) for values in itertools.product(*(axis.values for axis in axes))]
    samples = 128 if samples is None else samples
    if not isinstance(samples, int) or not 1 <= samples <= MAX_SCENARIOS:
        raise InputError(f"--samples {samples}: give a whole number from 1 to {MAX_SCENARIOS:,}.")
    from scipy.stats import qmc

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Sobol' points are most even in powers of 2, and still valid otherwise
        places = (qmc.Sobol if sample == "sobol" else qmc.LatinHypercube)(len(axes), rng=seed).random(samples)
    return [{axis.declared.key: axis.at(at) for axis, at in zip(axes, row, strict=True)} for row in places.tolist()]


def scenario_table(axes: list[Axis], scenarios: list[dict[str, Any]]) -> pl.DataFrame:
    columns = [pl.int_range(len(scenarios), eager=True).alias("scenario")]
    for axis in axes:
        values = [scenario[axis.declared.key] for scenario in scenarios]
        if axis.declared.accepts(inspect.VarTupleType):
            values = [",".join(value) for value in values]
        elif len({type(value) for value in values if value is not None}) > 1:
            values = [str(value) for value in values]
        columns.append(pl.Series(axis.declared.key, values))
    return pl.DataFrame(columns)
