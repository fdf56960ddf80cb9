"""What a run and a sweep share: from a request to tasks done, tables gathered and a folder published."""

import hashlib
import json
import logging
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from time import perf_counter
from typing import Any

import msgspec
import polars as pl

from ._version import FORMAT_VERSION, __version__
from .assumptions import Assumptions, choose_preset, gamma_interval
from .configuration import DECLARED, dotted, resolve, stage_keys, value_of
from .errors import InputError
from .execution.chunks import Outcome, Seconds, timed
from .execution.planning import Task
from .execution.progress import progress
from .execution.workers import execute
from .inputs.dataset import Dataset
from .inputs.files import as_frame, checksums, is_path
from .inputs.reading import read_inputs
from .inputs.side_tables import READERS, read_interval
from .outputs.folder import Folder, Memory, locked
from .outputs.report import UNDRAWN, render_report
from .outputs.stored import RECORD, Stored, is_ours, read_folder
from .settings import Settings
from .simulation.options import World
from .simulation.world import simulate_counts

PathLike = str | os.PathLike[str]
Lazy = dict[str, pl.LazyFrame]
log = logging.getLogger("darkfigure")


@dataclass
class Request:
    """What the user gave."""

    inputs: list[Any]  # paths and Polars frames
    settings: Settings
    side_frames: dict[str, pl.DataFrame] = field(default_factory=dict)  # populations, ages or surveys in memory
    simulated: bool = False
    began: float = field(default_factory=perf_counter)
    _intervals: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Any, config: PathLike | None, changes: Mapping[str, Any]) -> "Request":
        changes = dict(changes)
        held = [kind for kind in READERS if changes.get(kind) is not None and not is_path(changes[kind])]
        side_frames = {kind: as_frame(changes.pop(kind)) for kind in held}
        settings = resolve(config, changes)
        if source is None:
            return cls([simulate_counts(World(seed=settings.seed))], settings, side_frames, simulated=True)
        sources = list(source) if isinstance(source, Iterable) and not _is_one(source) else [source]
        if not sources:
            raise InputError("The list of inputs is empty. Give at least one file or table.")
        return cls([given if is_path(given) else as_frame(given) for given in sources], settings, side_frames)

    def read(self, settings: Settings) -> Dataset:
        return read_inputs(self.inputs, settings, self.side_frames)

    def assume(self, settings: Settings) -> Assumptions:
        file = settings.rt.interval
        if file and file not in self._intervals:
            self._intervals[file] = read_interval(file)
        interval = self._intervals[file] if file else gamma_interval(settings.rt)
        return Assumptions(settings, interval, choose_preset(settings))

    def checksums(self, variants: Iterable[Settings]) -> list[dict[str, Any]]:
        keys = [key for key, declared in DECLARED.items() if declared.is_file]
        named = {file for settings in variants for key in keys if (file := value_of(settings, key))}
        named |= {preset for settings in variants if Path(preset := settings.combined.preset).is_file()}
        return [
            entry for given in [*self.inputs, *self.side_frames.values(), *sorted(named)] for entry in checksums(given)
        ]


def _is_one(source: Any) -> bool:
    return (
        is_path(source)
        or isinstance(source, Mapping | bytes)
        or hasattr(source, "columns")
        or hasattr(source, "schema")
    )


@dataclass
class Job:
    request: Request
    tasks: list[Task]
    record: dict[str, Any]  # the entries of run.json that are this job's own
    assemble: Callable[[Lazy], Lazy]  # from the chunks' tables to the folder's


def _fingerprint(record: dict[str, Any], tasks: list[Task]) -> str:
    settings = {key: value for key, value in dotted(record["settings"]).items() if key not in stage_keys("operate")}
    inputs, cuts = (
        [entry["sha256"] for entry in record["inputs"]],
        [(len(task.rows), len(task.items)) for task in tasks],
    )
    return hashlib.sha256(json.dumps([__version__, settings, inputs, record.get("sweep"), cuts]).encode()).hexdigest()


def _compute(job: Job, store: Folder | Memory, record: dict[str, Any], done: set[int], quiet: bool) -> Stored:
    wall, stages = Seconds(float), Seconds(float)
    wall["read"] = perf_counter() - job.request.began

    def keep(number: int, outcome: Outcome) -> Seconds:
        with timed(outcome.seconds, "keep"):
            store.keep(number, outcome.tables)
        return outcome.seconds

    tasks = {number: task for number, task in enumerate(job.tasks) if number not in done}
    with timed(wall, "compute"):
        for seconds in progress(execute(tasks, keep, job.request.settings), len(done), len(job.tasks), quiet):
            for stage, spent in seconds.items():
                stages[stage] += spent
    settings = job.request.settings
    with timed(wall, "write"):
        rows = job.assemble(store.pieces())
        stored = Stored(record, {name: store.write(name, rows[name]) for name in rows if name not in UNDRAWN})
    with timed(wall, "report"), ThreadPoolExecutor(1) as writer:
        # Much of the report is serial, so the tables that it does not read are written meanwhile.
        rest = {name: writer.submit(store.write, name, rows[name]) for name in rows if name in UNDRAWN}
        if settings.threads == 1:
            wait(rest.values())
        page = render_report(stored) if isinstance(store, Folder) and settings.report else None
        stored.tables |= {name: written.result() for name, written in rest.items()}
    record["chunks"] = {"total": len(job.tasks), "resumed": len(done)}
    record["timings"] = {name: round(value, 3) for name, value in [*wall.items(), ("total", sum(wall.values()))]}
    record["timings"]["compute_by_stage"] = {name: round(value, 3) for name, value in stages.items()}
    if isinstance(store, Folder):
        store.publish(record, page)
    return stored


def carry_out(job: Job, out: PathLike | None, resume: bool, quiet: bool) -> Stored:
    record = {
        "program": "darkfigure",
        "version": __version__,
        "format_version": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "simulated": job.request.simulated,
        "settings": json.loads(msgspec.json.encode(job.request.settings)),
        **job.record,
    }
    for notice in record["notices"]:
        log.log(logging.DEBUG if quiet else logging.WARNING, "Note: %s", notice)
    if out is None:
        if resume:
            raise InputError("resume=True needs the folder of the unfinished run. Give it as out=.")
        return _compute(job, Memory(), record, set(), quiet)
    path, record["fingerprint"] = Path(out).expanduser(), _fingerprint(record, job.tasks)
    with locked(path):
        if resume and is_ours(path / RECORD) and read_folder(path).record["fingerprint"] == record["fingerprint"]:
            log.info("%s already holds this result, whole.", path)
            return read_folder(path)
        inputs = [Path(entry["path"]) for entry in record["inputs"] if entry["path"]]
        folder = Folder(path, record["fingerprint"], len(job.tasks), resume, inputs)
        if done := folder.finished():
            log.info("Resuming: %s of %s chunks were already done.", f"{len(done):,}", f"{len(job.tasks):,}")
        _compute(job, folder, record, done, quiet)
        return read_folder(path)
