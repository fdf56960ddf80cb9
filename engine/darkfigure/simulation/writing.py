"""A simulated world as files."""

import json
from pathlib import Path

import msgspec
import polars as pl
import pyarrow.parquet

from .._version import FORMAT_VERSION, __version__
from ..errors import InputError
from ..outputs.stored import is_ours, replacing
from .options import World
from .world import simulate_blocks

_FILES = ("counts.parquet", "surveys.csv", "world.json")


def write_world(world: World, folder: Path) -> list[Path]:
    counts, surveys, record = files = [folder / name for name in _FILES]
    if not is_ours(record) and (taken := [file for file in files if file.exists()]):
        raise InputError(f"{taken[0]}: is not part of a simulated world, so it is kept. Choose another --out.")
    surveyed, writer = [], None
    with replacing(counts) as draft:
        for block, own_surveys in simulate_blocks(world):
            rows = block.to_arrow(compat_level=pl.CompatLevel.oldest())
            schema = rows.schema.with_metadata({"darkfigure_simulated": str(FORMAT_VERSION)})
            writer = writer or pyarrow.parquet.ParquetWriter(draft, schema, compression="zstd")
            writer.write_table(rows, row_group_size=250_000)
            surveyed.append(own_surveys)
        assert writer is not None
        writer.close()
    pl.concat(surveyed).write_csv(surveys)
    about = {"program": "darkfigure", "version": __version__, "format_version": FORMAT_VERSION}
    record.write_text(json.dumps(about | {"world": msgspec.to_builtins(world)}, indent=1) + "\n")
    return files
