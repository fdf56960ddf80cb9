import polars as pl
import pytest
from polars.testing import assert_frame_equal

from support import read

PEOPLE = "UID_ISO_FIPS_LookUp_Table.csv"


@pytest.mark.parametrize(
    ("files", "name", "columns"),
    [
        (
            ["time_series_covid19_confirmed_global.csv", "time_series_covid19_deaths_global.csv"],
            "world",
            ["cases", "deaths"],
        ),
        (["us-states.csv", "all-states-history.csv"], "us", ["cases", "deaths", "tests"]),
        (
            ["dpc-covid19-ita-regioni.csv", "somministrazioni-vaccini-summary-latest.csv"],
            "italy",
            ["cases", "deaths", "tests", "vaccinated"],
        ),
        (["cases-rki-by-state.csv"], "germany", ["cases"]),
        (["casos_tecnica_ccaa.csv"], "spain", ["cases"]),
    ],
)
def test_publishers_give_the_tidy_counts(data, tidy, files, name, columns):
    theirs = read(tidy / f"{name}.parquet", clean=False).counts
    ours = read([data / "publishers" / file for file in [*files, PEOPLE]], clean=False).counts
    # As running totals, because the tidy files begin with a region's first case, and tests may begin earlier.
    ours, theirs = (frame.with_columns(pl.col(columns).cum_sum().over("region")) for frame in (ours, theirs))
    both = theirs.select("region", "date").join(ours, on=["region", "date"], how="left", maintain_order="left")
    wanted = ["region", "group", "date", "population", *columns]
    assert_frame_equal(both.select(wanted), theirs.select(wanted))


def test_the_nowcast_gives_the_tidy_counts(data, tidy):
    ours = read(data / "publishers" / "Nowcast_R_2021-03-16.csv", clean=False, from_="2020-03-06", to="2020-04-08")
    assert_frame_equal(ours.counts, read(tidy / "germany-nowcast.csv", clean=False, from_="2020-03-06").counts)


@pytest.mark.parametrize(
    ("file", "column", "daily"),
    [
        ("WHO-COVID-19-global-data.csv", "Country", "New_cases"),
        ("ecdc-2020-07-24.csv", "countriesAndTerritories", "cases"),
    ],
)
def test_who_and_ecdc(data, file, column, daily):
    raw = pl.read_csv(data / "publishers" / file, infer_schema=False).rename(str.strip)
    counts = read(data / "publishers" / file, clean=False).counts
    assert counts["region"].n_unique() == raw[column].n_unique()
    assert counts["cases"].sum() == raw[daily].cast(int).sum()


def test_counties_are_summed_to_states(data):
    file = data / "publishers" / "time_series_covid19_deaths_US.csv"
    counties, states = (read(file, clean=False, level=level).counts for level in ("listed", "parent"))
    assert counties["deaths"].sum() == states["deaths"].sum()
    assert set(counties.filter(region="US/Alabama/Autauga")["group"]) == {"US/Alabama"}
    assert "US/Alabama" in states["region"]


def table(header, *rows):
    """Each row on ten days; {n} is the day's number."""
    return "\n".join([header, *(row.format(day=f"2021-01-{n + 10}", n=n) for row in rows for n in range(1, 11))])


@pytest.mark.parametrize(
    ("content", "level", "expected"),
    [
        (
            table(
                "country,date,total_cases,new_cases,code,continent,population",
                "Peru,{day},{n},1,PER,America,9",
                "World,{day},{n}0,10,,,99",
            ),
            "auto",
            {("Peru", None, 10), ("World", None, 100)},
        ),
        (
            table("iso_code,continent,location,date,total_cases,total_tests", "NAM,Africa,Namibia,{day},{n}.0,"),
            "auto",
            {("Namibia", None, 10)},
        ),
        (
            table("Date_reported,Country_code,Country,New_cases,Cumulative_cases", "{day},NA,Namibia,,{n}"),
            "auto",
            {("Namibia", None, 10)},
        ),
        (
            table(
                "date,county,state,fips,cases,deaths",
                "{day},New York City,New York,,{n},0",
                "{day},Unknown,New York,,{n},",
            ),
            "parent",
            {("US/New York", "US", 20)},
        ),
        (
            table(
                "dep,date,reg,lib_dep,lib_reg,incid_dchosp,pos",
                "01,{day},84,Ain,Auvergne,0,2",
                "2A,{day},94,Corse-du-Sud,Corse,NA,3",
            ),
            "auto",
            {("France/Auvergne/Ain", "France", 20), ("France/Corse/Corse-du-Sud", "France", 30)},
        ),
        (
            table("areaCode,areaName,areaType,date,newCasesBySpecimenDate", "W1,Wales,nation,{day},4"),
            "auto",
            {("United Kingdom/nation/Wales", "United Kingdom/nation", 40)},
        ),
    ],
    ids=["owid", "owid classic", "who", "nyt counties", "france", "uk"],
)
def test_layouts_known_by_their_header(tmp_path, content, level, expected):
    (tmp_path / "download.csv").write_text(content)
    assert (
        set(read(tmp_path / "download.csv", level=level).latest.select("region", "group", "reported").rows())
        == expected
    )
