"""report.html: one page that holds its data, its figures and the library that draws them."""

import base64
import json
import re
import zlib
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from darkfigure_kernels.compiling import CACHE_ROOT

from .._version import FORMAT_VERSION, __version__
from ..errors import InputError
from ..methods import METHODS
from ..status import Status
from ..text import counted
from .figure_data import BY_GROUP, datasets
from .figure_specs import CONFIG
from .figures import figures_of, regions_by_size
from .stored import Stored, replacing
from .summary import SIMULATED, basis_of_combined, latest_with_truth

_PAGE = Path(__file__).parent / "page"
UNDRAWN = ("tanh_sir", "detection_bound", "deaths")  # large tables that the page does not read
LISTED_REGIONS = 5000
DRAWN_DAYS = 400_000  # region-days, which keeps the page under 15 MB
_DRAWN_REGIONS = 1000


def _library() -> str:
    """Vega, Vega-Lite and Vega-Embed. Bundling them takes seconds, so the bundle is kept."""
    spec = find_spec("vl_convert")
    built = Path(spec.origin).stat().st_mtime_ns if spec and spec.origin else 0
    kept = CACHE_ROOT and CACHE_ROOT / f"vega-{built}.js"
    if kept and kept.exists():
        return kept.read_text(encoding="utf-8")
    import vl_convert

    code = re.sub(r"<(/script|!--)", r"\\x3c\1", vl_convert.javascript_bundle(), flags=re.IGNORECASE)  # type: ignore[call-arg]
    if kept:
        with suppress(OSError, InputError), replacing(kept) as draft:
            draft.write_text(code, encoding="utf-8")
    return code


def _pack(frame: pl.DataFrame, planes: list[bytes]) -> dict[str, Any]:
    """Each column as the top three bytes of 32-bit floats, a plane a byte, which compresses well. See report.js."""
    columns = []
    for series in frame.drop("key"):
        about: dict[str, Any] = {"name": series.name, "date": series.dtype == pl.Date}
        if series.dtype == pl.String:
            about["labels"] = series.unique().drop_nulls().sort().to_list()
            series = series.cast(pl.Enum(about["labels"]))
        values = series.to_physical().cast(pl.Float32).to_numpy()
        if about["date"]:
            about["base"] = int(values.min()) if len(values) else 0
            values = values - np.float32(about["base"])
        bits = values.astype("<f4").view("<u4")
        if series.dtype.is_float():
            bits = (bits + np.uint32(0x800)) & np.uint32(0xFFFFF000)  # over three digits, more than a chart shows
        planes.append(bits.view(np.uint8).reshape(-1, 4).T[1:].tobytes())
        columns.append(about)
    runs = frame["key"].rle().struct.unnest()
    keys = [[key, end - count, end] for (count, key), end in zip(runs.iter_rows(), runs["len"].cum_sum(), strict=True)]
    return {"rows": frame.height, "columns": columns, "keys": keys}


def _answers(stored: Stored, regions: list[str]) -> pl.DataFrame:
    """The page's table: a row a region and method."""
    listed = pl.col("region").is_in(regions)
    if stored.is_sweep:
        names = {"median": "infections", "minimum": "low", "maximum": "high", "leading_setting": "status"}
        return stored.tables["summary"].filter(listed).rename(names).collect()
    answers = latest_with_truth(stored).filter(listed)
    if "combined" in stored.tables:
        evidence = stored.tables["combined"].filter(listed).group_by("region").agg(pl.col("evidence").last())
        answers = answers.join(evidence.collect(engine="streaming"), on="region", how="left", maintain_order="left")
    return answers.drop("ascertainment")


def _drawn(stored: Stored, regions: list[str]) -> list[str]:
    if stored.is_sweep:
        return regions
    counts = stored.tables["counts"].filter(pl.col("region").is_in(regions[:_DRAWN_REGIONS]))
    days = dict(counts.group_by("region").len().collect(engine="streaming").iter_rows())
    # Windows and curves cost a short series nearly as much as a long one.
    costs = np.cumsum([max(days.get(region, 0), DRAWN_DAYS // _DRAWN_REGIONS * 2) for region in regions])
    return regions[: max(int(np.searchsorted(costs, DRAWN_DAYS, side="right")), 1)]


def _introduction(stored: Stored, regions: int, listed: int, drawn: int) -> list[str]:
    settings, lines = stored.record["settings"], [SIMULATED * stored.record["simulated"]]
    if stored.is_sweep:
        sweep = stored.record["sweep"]
        lines.append(f"{counted(sweep['scenarios'], 'scenario')} over {', '.join(sweep['vary'])}.")
    else:
        window = f"last {settings['window']} days" if settings["window"] else "whole series"
        lines.append(
            f"Reported cases and estimated infections over each region's {window}. {basis_of_combined(stored)}"
        )
    if drawn < regions:
        lines.append(
            f"Of {regions:,} regions, the table lists the {listed:,} with most cases, and {drawn:,} have charts. "
            "The Parquet files hold them all, and `darkfigure export --figure` draws any."
        )
    return [line for line in lines if line]


def render_report(stored: Stored) -> str:
    regions = regions_by_size(stored)["region"].to_list()
    listed, planes = regions[:LISTED_REGIONS], list[bytes]()
    drawn, answers = _drawn(stored, listed), _answers(stored, listed)
    record = stored.record
    content = {
        "sweep": stored.is_sweep,
        "introduction": _introduction(stored, len(regions), len(listed), len(drawn)),
        "notices": record["notices"],
        "footer": f"Made by darkfigure {record['version']} on {record['created'][:10]}, from "
        + (
            ", ".join(Path(entry["path"]).name for entry in record["inputs"][:12] if entry["path"])
            or "a table in memory"
        ),
        "methods": [[name, METHODS[name].tells, METHODS[name].cannot_tell] for name in record["methods"]],
        "statuses": {status.label: status.meaning for status in Status},
        "answers": answers.with_columns(pl.col(pl.Date).cast(pl.String)).to_dict(as_series=False),
        "drawn": drawn,
        "byGroup": BY_GROUP,
        "config": CONFIG,
        "figures": {name: vars(figure) for name, figure in figures_of(stored).items()},
        "datasets": {name: _pack(frame, planes) for name, frame in datasets(stored, drawn).items()},
    }
    parts = {
        "version": f"{__version__}, format {FORMAT_VERSION}",
        "style": (_PAGE / "report.css").read_text(encoding="utf-8"),
        "script": (_PAGE / "report.js").read_text(encoding="utf-8"),
        "library": _library(),
        # Nothing from the input is ever part of the markup: it travels packed, and is set as text.
        "content": base64.b64encode(zlib.compress(json.dumps(content).encode(), 1)).decode(),
        "numbers": base64.b64encode(zlib.compress(b"".join(planes), 1)).decode(),
    }
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: parts[slot[1]], (_PAGE / "report.html").read_text(encoding="utf-8"))
