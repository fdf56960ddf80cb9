"""Anyone's table: formats, layouts, spellings and limits."""

import gzip
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from darkfigure import InputError, estimate
from support import CLEAN, read, series

TABLE = pl.read_csv(CLEAN, try_parse_dates=True).drop("population")
TEXT = TABLE.write_csv()


def assert_clean(source, columns=("cases", "deaths"), **settings):
    found = read(source, **settings).counts.select("region", "date", *columns)
    assert_frame_equal(found, TABLE.select(found.columns), check_dtypes=False, check_row_order=False)


def saved(folder, content, name="counts.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


WRITERS = {
    "t.parquet": TABLE.write_parquet,
    "t.arrow": TABLE.write_ipc,
    "t.arrows": TABLE.write_ipc_stream,
    "t.xlsx": lambda file: TABLE.write_excel(file, position="B3"),
    "t.tsv": lambda file: TABLE.write_csv(file, separator="\t"),
    "t.csv.gz": lambda file: file.write_bytes(gzip.compress(TEXT.encode())),
    "folder": lambda file: TABLE.write_parquet(file, partition_by="region"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats(tmp_path, name):
    WRITERS[name](tmp_path / name)
    assert_clean(tmp_path / name)


def test_tables_in_memory_globs_and_split_columns(tmp_path):
    for table in (TABLE, TABLE.lazy(), TABLE.to_arrow(), TABLE.to_pandas(), TABLE.to_pandas().set_index("date")):
        assert_clean(table)
    assert_clean([TABLE.drop("deaths"), TABLE.drop("cases")])
    for number, part in enumerate(TABLE.iter_slices(40)):
        part.write_csv(tmp_path / f"piece-{number}.csv")
    assert_clean(str(tmp_path / "piece-*.csv"))


def test_large_inputs_go_through_disk(monkeypatch):
    monkeypatch.setattr("darkfigure.inputs.grid.IN_MEMORY_CELLS", 100)
    monkeypatch.setattr("darkfigure.inputs.merging._BATCH_ROWS", 30)
    assert_clean([TABLE[:70], TABLE[70:]])


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-16"),
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r"),
        TEXT.replace(",", ";").replace("\n", "\r\n"),
        TEXT.replace(",", " , "),
        "Weekly bulletin\n\n" + TEXT + ",,,\nSource: the ministry\n",
        TEXT.replace("region,date,cases,deaths", "State,Report Date,New Cases,NEW_DEATHS"),
        TEXT.replace("North", "NORTH.", 3).replace("NORTH.", "North", 1),
        TEXT + "Total,,22033,439\n",
    ],
    ids=["utf-16", "mark", "old Mac", "semicolons", "spaces", "title", "synonyms", "spellings", "totals"],
)
def test_ways_of_saving(tmp_path, content):
    assert_clean(saved(tmp_path, content))


@pytest.mark.parametrize(
    "form", ["%Y%m%d", "%d.%m.%Y", "%-m/%-d/%y", "%d %b %Y", "%B %d, %Y", "%Y-%m-%dT18:00:00Z", "%G-W%V-%u"]
)
def test_date_spellings(tmp_path, form):
    assert_clean(saved(tmp_path, TABLE.with_columns(pl.col("date").dt.strftime(form)).write_csv()))


@pytest.mark.parametrize("mark", [",", ".", " ", "'"])
def test_thousands_marks(tmp_path, mark):
    totals = pl.col("cases").cum_sum().over("region").map_elements(lambda n: f"{n:,}".replace(",", mark), pl.String)
    assert_clean(
        saved(tmp_path, TABLE.select("region", "date", total_cases=totals).write_csv(separator=";")), ["cases"]
    )


def test_wide_layouts(tmp_path):
    assert_clean(
        saved(tmp_path, TABLE.pivot("date", index="region", values="cases").write_csv(), "cases.csv"), ["cases"]
    )
    assert_clean(
        saved(tmp_path, TABLE.pivot("region", index="date", values="cases").write_csv(), "cases.csv"), ["cases"]
    )
    assert_clean(TABLE.rename(str.title).pivot("Region", index="Date"))
    assert_clean(TABLE.unpivot(index=["region", "date"]))


def test_a_line_list():
    rows = TABLE.select(pl.col("region", "date").repeat_by("cases").explode()).with_row_index("case_id")
    assert_clean(rows, ["cases"])


def test_iso_weeks_are_spread_over_their_days(tmp_path):
    counts = read(saved(tmp_path, "week,cases\n2020-W52,70\n2020-W53,70\n2021-W01,70\n", "Flu.csv")).counts
    assert (counts["date"].min(), counts["date"].max(), set(counts["cases"])) == (
        date(2020, 12, 21),
        date(2021, 1, 10),
        {10},
    )
    assert set(counts["region"]) == {"Flu"}


def test_column_settles_unknown_names():
    table = TABLE.rename({"cases": "hits", "region": "patch"})
    with pytest.raises(InputError, match="--column"):
        read(table)
    assert_clean(table, column={"cases": "hits", "region": "patch"})


def test_day_or_month_first_is_never_guessed(tmp_path):
    file = saved(tmp_path, "date,cases\n" + "".join(f"{day:02}/03/2021,{day % 3}\n" for day in range(1, 11)))
    with pytest.raises(InputError, match="--date-order dmy or --date-order mdy"):
        read(file)
    assert read(file, date_order="dmy").counts["date"].max() == date(2021, 3, 10)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT.replace("2021-03-05", "9999-03-05", 1), "row 6, column 'date': 9999-03-05"),
        (TEXT.replace("2021-03-05", "0202-03-05", 1), "row 6, column 'date': 0202-03-05"),
        (TEXT.replace("2021-03-05", "2012-03-05", 1), "row 6.*2012-03-05"),
        (TEXT.replace("2021-03-05", "soon", 1), "row 6, column 'date': 'soon' is not a date"),
        (TEXT.replace(",109,", ",many,", 1), "row 2, column 'cases': 'many' is not a number"),
        (TEXT.replace(",109,", ",1,090,", 1), "row 2: has more cells"),
        (TEXT.replace(",109,", ",1e30,", 1), "over the limit"),
        (TABLE.drop("date").write_csv(), "no column of date"),
        (TABLE.drop("cases").write_csv(), "no column of cases"),
        ("region,date,cases\n", "no rows"),
        ("", "is empty"),
        ("<!doctype html><p>Moved", "web page"),
        (b"PAR1 and no more", "damaged"),
        (gzip.compress(TEXT.encode())[:200], "damaged"),
        ("Province/State,Country/Region,Lat,Long,1/22/20,1/23/20\n,,0,0,1,2\n", "places is empty"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_input_names_the_file_and_the_place(cli, tmp_path, content, message):
    with pytest.raises(InputError, match=f"counts.csv.*{message}"):
        read(saved(tmp_path, content))
    cli("run", tmp_path / "counts.csv", "--out", tmp_path / "out", status=2)
    assert not (tmp_path / "out").exists()


def test_side_tables_report_unmatched_names():
    people = pl.DataFrame({"Region": ["north", "Atlantis"], "Population": [1000, 5]})
    result = read(TABLE, population=people)
    assert dict(result.counts.select("region", "population").unique().rows()) == {"North": 1000, "South": None}
    assert any("match no region: Atlantis" in notice for notice in result.record["notices"])


def test_regions_borrow_their_countrys_ages_but_not_its_population():
    ages = pl.DataFrame({"region": ["Land"], "age_from": 60, "age_to": 69, "population": 10**7})
    result = estimate(TABLE.with_columns(group=pl.lit("Land")), methods="deaths", ages=ages, quiet=True)
    assert set(result.deaths["ifr_source"]) == {"ages"}
    assert result.counts["population"].is_null().all()


def test_regions_are_summed_to_their_group_without_its_total():
    parts = pl.concat(
        series(region=name, cases=[count] * 9, group="Land") for name, count in (("A", 1), ("B", 2), ("Total", 3))
    )
    assert read(parts, level="parent").counts.select("region", "cases").unique().rows() == [("Land", 3)]
    assert read(parts).counts.filter(region="Total")["group"].is_null().all()
