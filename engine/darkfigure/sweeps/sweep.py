"""Planning and running a sweep."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import msgspec
import polars as pl

from ..configuration import change, read_config, stage_keys, value_of
from ..errors import InputError
from ..execution.chunks import Item, item_key
from ..execution.planning import SWEEP_CELLS, Task, plan
from ..execution.progress import announce_compiling
from ..inputs.dataset import Dataset
from ..job import Job, Lazy, PathLike, Request, carry_out
from ..methods import METHODS, choose_methods
from ..notices import assumption_notices
from ..outputs.result import Result
from ..settings import Settings
from ..text import counted, readable
from .scenarios import make_axes, make_scenarios, scenario_table
from .sensitivity import sensitivity

_BYTES_A_ROW = 20  # of estimates.parquet, where scenarios share little


class Design(msgspec.Struct, forbid_unknown_fields=True):
    """The [sweep] table of a settings file."""

    vary: dict[str, Any] = {}
    sample: str = "grid"
    samples: int | None = None
    all_windows: bool = False

    @classmethod
    def of(cls, config: PathLike | None, vary: Mapping[str, Any] | None, **options: Any) -> "Design":
        try:
            design = msgspec.convert(read_config(config)[1] if config else {}, cls)
        except msgspec.ValidationError as error:
            cure = "It may hold vary, sample, samples and all_windows."
            raise InputError(f"{config}: in [sweep]: {error}. {cure}") from None
        given = {name: value for name, value in options.items() if value is not None}
        return msgspec.structs.replace(design, vary=design.vary | dict(vary or {}), **given)


@dataclass
class _Reading:
    """The input as some scenarios read it, and the distinct work that they ask for."""

    dataset: Dataset
    items: dict[object, Item] = field(default_factory=dict)


class Sweep:
    def __init__(self, request: Request, design: Design) -> None:
        self.request, self.design, self.axes = request, design, make_axes(design.vary)
        self.scenarios = make_scenarios(self.axes, design.sample, design.samples, request.settings.seed)
        self.variants = [change(request.settings, scenario) for scenario in self.scenarios]
        self._datasets: dict[object, Dataset] = {}
        self._readings: dict[object, _Reading] = {}
        self._items: list[Item] = []
        self.uses = pl.DataFrame(
            [(scenario, item) for scenario, settings in enumerate(self.variants) for item in self._needs(settings)],
            {"scenario": pl.Int64, "item": pl.Int64},
            orient="row",
        )

    def _reading(self, settings: Settings) -> _Reading:
        key = tuple(value_of(settings, key) for key in stage_keys("read") if key != "to")
        if key not in self._datasets:
            self._datasets[key] = self.request.read(settings)
        if (key, settings.to) not in self._readings:
            self._readings[key, settings.to] = _Reading(self._datasets[key].within(settings))
        return self._readings[key, settings.to]

    def _needs(self, settings: Settings) -> list[int | None]:
        """The numbers of a scenario's items, which are made unless an earlier scenario has their equal."""
        reading, numbers = self._reading(settings), []
        assumptions = self.request.assume(settings)
        for name in choose_methods(settings.methods, reading.dataset.columns):
            if (key := item_key(name, settings)) not in reading.items:
                reading.items[key] = Item(name, assumptions, len(self._items))
                self._items.append(reading.items[key])
            numbers.append(reading.items[key].number)
        return numbers

    def _tasks(self) -> list[Task]:
        latest_only = not self.design.all_windows
        readings = self._readings.values()
        return [task for one in readings for task in plan(one.dataset, [*one.items.values()], SWEEP_CELLS, latest_only)]

    def _assemble(self, pieces: Lazy) -> Lazy:
        scenarios = scenario_table(self.axes, self.scenarios)
        regions = sorted({region for dataset in self._datasets.values() for region in dataset.regions["region"]})
        estimates = pieces["estimates"].join(self.uses.lazy(), on="item", maintain_order="left_right").drop("item")
        shares = sensitivity(pieces["latest"], self.uses, regions, self.axes, scenarios, self.design.sample != "grid")
        return {"estimates": estimates, "scenarios": scenarios.lazy(), **shares}

    def size(self) -> str:
        """What --dry-run says."""
        repeats, rows = dict(self.uses["item"].value_counts().iter_rows()), 0
        for reading in self._readings.values():
            regions = reading.dataset.regions.height
            for item in reading.items.values():
                settings = item.assumptions.settings
                spare = (reading.dataset.days - (settings.window or 1)).clip(0) if self.design.all_windows else None
                rows += repeats[item.number] * (regions + (0 if spare is None else int((spare // settings.step).sum())))
        return (
            f"{counted(len(self.scenarios), 'scenario')}, which need "
            f"{counted(len(self._items), 'distinct computation')} of a method, out of {self.uses.height:,}.\n"
            f"estimates.parquet: about {readable(rows)} rows, and up to {rows * _BYTES_A_ROW / 1e6 + 0.05:,.1f} MB."
        )

    def job(self) -> Job:
        used = {item.name for item in self._items}
        methods, notices = [name for name in METHODS if name in used], []
        for reading in self._readings.values():
            first = next(iter(reading.items.values())).assumptions
            notices += reading.dataset.notices + assumption_notices(reading.dataset, first, methods)
        vary = {a.declared.key: {"from": a.values[0], "to": a.values[1]} if a.between else a.values for a in self.axes}
        design = msgspec.to_builtins(msgspec.structs.replace(self.design, vary=vary))
        presets = {preset.name for item in self._items if (preset := item.assumptions.preset)}
        record = {
            "kind": "sweep",
            "sweep": design | {"scenarios": len(self.scenarios), "computations": len(self._items)},
            "inputs": self.request.checksums(self.variants),
            "methods": methods,
            "preset": ", ".join(sorted(presets)) or None,
            "notices": list(dict.fromkeys(notices)),
        }
        return Job(self.request, self._tasks(), record, self._assemble)


def sweep(
    source: Any = None,
    vary: Mapping[str, Any] | None = None,
    *,
    sample: str | None = None,
    samples: int | None = None,
    all_windows: bool | None = None,
    out: PathLike | None = None,
    config: PathLike | None = None,
    settings: dict[str, Any] | None = None,
    resume: bool = False,
    quiet: bool = False,
    **more_settings: Any,
) -> Result:
    """Estimate under many scenarios. The other arguments are those of `estimate`.

    Args:
        vary: Each setting's values: a list, `"LOW:HIGH:STEP"`, or `"LOW:HIGH"` for a sample to draw from.
        sample: `"grid"` (the default) for every combination, `"sobol"`, or `"lhs"` for a Latin hypercube.
        samples: How many scenarios a sample has; 128 by default.
        all_windows: Keep every window, and not only each region's last.
    """
    request = Request.of(source, config, (settings or {}) | more_settings)
    design = Design.of(config, vary, sample=sample, samples=samples, all_windows=all_windows)
    with announce_compiling():
        return Result(carry_out(Sweep(request, design).job(), out, resume, quiet), out)
