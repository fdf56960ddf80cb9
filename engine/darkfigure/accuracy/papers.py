"""The four papers' figures beside ours. Counts are used as published, unless a row says otherwise."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import InputError, listing
from ..outputs.result import Result
from ..run import estimate
from ..text import columns

# In a wheel the figures lie beside this file; in a checkout, in data/.
_FIGURES = (Path(__file__).with_suffix(".toml"), Path(__file__).parents[3] / "data" / "papers.toml")
_GROUPED = ("italy.parquet", "germany.parquet", "spain.parquet", "us.parquet")
_NEEDED = (*_GROUPED, "world.parquet", "germany-nowcast.csv")
Row = tuple[str, Any, float | None]  # what it is, the paper's figure, and ours
Paper = dict[str, Any]


def _run(source: Any, method: str, clean: bool = False, **settings: Any) -> Result:
    return estimate(source, methods=[method], clean=clean, draws=0, step=100_000, quiet=True, **settings)


def _depletion(folder: Path, paper: Paper) -> Iterator[Row]:
    files, fits = [folder / name for name in _GROUPED], {}
    for end in [*paper["ends"], paper["early_us"]["end"]]:
        fitted = _run(files, "depletion", to=end, depletion={"origin": paper["origin"]}).depletion
        fits[end] = {row["group"]: row for row in fitted.iter_rows(named=True)}
    for group, figures in paper["groups"].items():
        for end in paper["ends"] if group in fits[paper["ends"][0]] else paper["ends"][:1]:
            ours = fits[end].get(group, {})
            yield f"{group}, share detected to {end}", figures["ascertainment"], ours.get("ascertainment")
        if ours.get("cfr"):
            yield f"{group}, fatality to {end}", figures["cfr"], ours["cfr"]
            yield f"{group}, adjusted fatality to {end}", figures["adjusted_cfr"], ours["adjusted_cfr"]
    end, figure = paper["early_us"]["end"], paper["early_us"]["ascertainment"]
    yield f"US, share detected to {end}", figure, fits[end].get("US", {}).get("ascertainment")


def _chao(folder: Path, paper: Paper) -> Iterator[Row]:
    runs = {
        label: _run(folder / "world.parquet", "chao_upper", clean, to=paper["end"], regions=paper["countries"]).latest
        for label, clean in (("as published", False), ("cleaned", True))
    }
    for country in paper["countries"]:
        for label, latest in runs.items():
            ratio = 1 / latest.filter(region=country)["ascertainment"]
            yield f"{country}, upper bound a case, {label}", paper["upper_ratios"].get(country), ratio.item()


def _tanh_sir(folder: Path, paper: Paper) -> Iterator[Row]:
    for region, figures in paper["regions"].items():
        population = pl.DataFrame({"region": [region], "population": [figures.pop("population")]})
        settings: Paper = {"regions": [region], "population": population, "tanh_sir": {"origin": figures.pop("origin")}}
        fit = _run(folder / "italy.parquet", "tanh_sir", to=paper["end"], **settings).tanh_sir
        yield from ((f"{region}, {name}", figure, fit[name][-1]) for name, figure in figures.items())


def _detection_bound(folder: Path, paper: Paper) -> Iterator[Row]:
    for smoothing in ("none", "week"):
        result = _run(folder / "germany-nowcast.csv", "detection_bound", detection_bound={"smoothing": smoothing})
        initial, ratios = result.detection_bound["initial_infectious"], result.detection_bound_daily["detection_bound"]
        yield f"initially infectious, at least (smoothing: {smoothing})", paper["initial_infectious"], initial[-1]
        yield f"detected at the start, at most (smoothing: {smoothing})", paper["first_ratio"], ratios[0]


def _cells(what: str, figure: Any, ours: float | None) -> list[str]:
    def shown(value: float | None, absent: str) -> str:
        return absent if value is None else f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"

    value, *ends = figure if isinstance(figure, list) else [figure]
    printed = " to ".join(shown(end, "") for end in ends)
    if ends and ours is not None:
        printed += ", ours inside" if ends[0] <= ours <= ends[1] else ", ours OUTSIDE"
    return [
        what,
        shown(value, "-"),
        shown(ours, "no data"),
        f"{ours / value - 1:+.1%}" if ours and value else "",
        printed,
    ]


def reproduce(folder: Path) -> str:
    folder = folder / "tidy" if (folder / "tidy").is_dir() else folder
    if missing := [name for name in _NEEDED if not (folder / name).is_file()]:
        raise InputError(f"{folder}: lacks {listing(missing)}. Give the folder that holds these counts.")
    papers, parts = tomllib.loads(next(file for file in _FIGURES if file.exists()).read_text(encoding="utf-8")), []
    ours = {"depletion": _depletion, "chao": _chao, "tanh_sir": _tanh_sir, "detection_bound": _detection_bound}
    for name, paper in papers.items():
        rows = [_cells(*row) for row in ours[name](folder, paper)]
        header = ["figure", "paper", "ours", "difference", "the paper's interval"]
        parts.append(f"{name}: {paper['source']}\n{paper['remark']}\n{columns(header, rows, left=(0, 4))}")
    return "\n\n".join(parts)
