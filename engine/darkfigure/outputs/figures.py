"""A figure for one region, as an Altair chart."""

from typing import TYPE_CHECKING

import polars as pl

from ..errors import InputError, listing, suggestion
from .figure_data import BY_GROUP, datasets
from .figure_specs import CONFIG, Figure, Spec, run_figures, sweep_figures
from .stored import Stored

if TYPE_CHECKING:
    import altair


def figures_of(stored: Stored) -> dict[str, Figure]:
    methods = stored.record["methods"]
    return sweep_figures(methods) if stored.is_sweep else run_figures(methods, "truth" in stored.tables)


def regions_by_size(stored: Stored) -> pl.DataFrame:
    """region and group, most cases first."""
    rows = stored.tables["summary" if stored.is_sweep else "latest"].group_by("region")
    sizes = rows.agg(pl.col("group").first(), pl.col("reported").max())
    return sizes.sort("reported", "region", descending=[True, False], nulls_last=True).drop("reported").collect()


def _choose(given: str, known: list[str], noun: str) -> str:
    if given not in known:
        hint = suggestion(given, known[:5000]) or f" Choose from {listing(known, 12)}."
        raise InputError(f"This result has no {noun} {given!r}.{hint}")
    return given


def chart(stored: Stored, name: str | None, region: str | None, method: str | None) -> "altair.TopLevelMixin":
    import altair

    figures, regions = figures_of(stored), regions_by_size(stored)["region"].to_list()
    name = name or next(iter(figures))
    figure, region = figures[_choose(name, list(figures), "figure")], _choose(region or regions[0], regions, "region")
    method = _choose(method or stored.headline, stored.record["methods"], "method")
    found, (needed, column) = datasets(stored, [region]), figure.needs
    if needed not in found or column not in found[needed].columns or not found[needed][column].count():
        raise InputError(f"{region} has nothing to draw in the figure {name!r}. Its rows' status says why.")
    rows = {
        used: found[used].drop("key").with_columns(pl.col(pl.Date).dt.epoch("ms")).to_dicts() if used in found else []
        for used in {layer["data"]["name"] for layer in figure.spec["layer"]}
    }
    subject = found[needed]["key"][0] if needed in BY_GROUP else "all regions" if needed == "shares" else region
    spec: Spec = figure.spec | {"datasets": rows, "width": 620, "height": 300}
    spec["config"] = CONFIG | {"legend": CONFIG["legend"] | {"columns": 5}}
    if "params" in spec:
        spec["params"], subject = [altair.VariableParameter(name="method", value=method)], f"{subject}, {method}"
    spec["title"] = f"{figure.title}: {subject}" + " (simulated)" * stored.record["simulated"]
    layers = [
        altair.Chart(
            altair.NamedData(**layer["data"]),
            altair.FacetedEncoding(**layer["encoding"]),
            layer["mark"],
            transform=layer["transform"],
        )
        for layer in spec.pop("layer")
    ]
    return altair.LayerChart(layer=layers, **spec)
