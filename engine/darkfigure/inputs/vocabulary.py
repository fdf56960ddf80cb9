"""What columns are commonly called, and what each name says about its counts."""

import re
import unicodedata
from functools import cache

from ..panel import COUNTS

_MEASURES = {
    "cases": "cases case confirmed confirmedcases casesconfirmed casecount reportedcases casesreported incidence "
    "positivecases covidcases falle faelle fallzahl casos casi cas",
    "deaths": "deaths death dead deceased fatalities deathcount confirmeddeaths reporteddeaths coviddeaths "
    "todesfalle todesfaelle tote muertes fallecidos obitos decessi deceduti deces",
    "tests": "tests test tested testcount testsperformed samplestested tamponi pruebas",
    "imported": "imported importedcases casesimported",
    "vaccinated": "vaccinated peoplevaccinated firstdoses geimpft vacunados",
    "excess_deaths": "excessdeaths",
}
_CUMULATIVE = "cumulative cumul cum total tot running runningtotal todate kumuliert gesamt acumulados totale"
_DAILY = "new daily dailynew weekly perday neue nuevos nuovi"
_OTHERS = {
    "date": "date reportdate datereported dateofreport reportingdate reporteddate daterep notificationdate "
    "dateofnotification dateconfirmation confirmationdate dateconfirmed diagnosisdate specimendate dates datum "
    "meldedatum fecha data jour weekending weekend weekenddate weekstart weekstarting weekbeginning weekcommencing "
    "yearweek isoweek onsetdate dateonset dateofonset onset datetime timestamp day week time month",
    "group": "group",
    "stratum": "stratum strata agegroup ageband sex gender",
    "population": "population pop inhabitants einwohner bevolkerung poblacion popolazione",
    "rt": "rt reff reproductionnumber reproductionrate",
    "value": "value count counts number n anzahl",
    "measure": "variable measure metric indicator type series",
    "death_date": "deathdate dateofdeath datedeath datedied",
}
PLACES = (
    *("region", "regionname", "county", "district", "municipality", "city", "departement", "landkreis", "canton"),
    *("province", "provincestate", "state", "bundesland", "regione", "area", "areaname", "location", "locationname"),
    *("place", "jurisdiction", "entity", "country", "countryname", "countryregion", "land", "pays", "pais"),
)
PLACE_CODES = ("name", "fips", "code", "regioncode", "regionid", "isocode", "iso3", "geoid", "geo")
SIDE_ROLES = {
    "age_from": "agefrom agemin agestart agelow minage",
    "age_to": "ageto agemax ageend agehigh maxage",
    "start": "start startdate from samplingstart",
    "end": "end enddate to samplingend",
    "prevalence": "prevalence seroprevalence",
    "low": "low lower cilow cilower",
    "high": "high upper cihigh ciupper",
    "sample_size": "samplesize n samples",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "study": "study",
    "day": "day days lag",
    "weight": "weight weights probability",
}
AGGREGATES = ["total", "totals", "grandtotal", "all", "allages", "allregions", "overall", "sum", "world", "global"]
AGGREGATES += ["national", "gesamt", "summe", "insgesamt", "totale", "both", "bothsexes"]
SYNONYMS = {role: names.split() for role, names in (_OTHERS | SIDE_ROLES).items()}
ROLES = ("region", *SYNONYMS, *COUNTS, *(f"cumulative_{column}" for column in COUNTS))


def simplify(name: str) -> str:
    """Without case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


@cache
def _count_names() -> dict[str, tuple[str, str]]:
    names = {}
    for column, words in _MEASURES.items():
        for word in words.split():
            for kind, marks in (("plain", " numberof num n noof"), ("daily", _DAILY), ("cumulative", _CUMULATIVE)):
                for mark in marks.split(" "):
                    names[mark + word] = names[word + mark] = (column, kind)
    return names


def count_meaning(header: str) -> tuple[str, str] | None:
    """The column that a header names, and whether it says "daily", "cumulative" or neither ("plain")."""
    return _count_names().get(simplify(header))


def split_wide_header(header: str) -> tuple[str, tuple[str, str]] | None:
    """The region and the meaning in a header such as Cases_North or "North new deaths"."""
    cuts = list(re.finditer(r"[\s_.:\-/(]+", header))
    for cut in reversed(cuts):
        if (meaning := count_meaning(header[: cut.start()])) and header[cut.end() :]:
            return header[cut.end() :].removesuffix(")" if "(" in cut[0] else ""), meaning
    for cut in cuts:
        if (meaning := count_meaning(header[cut.end() :])) and header[: cut.start()]:
            return header[: cut.start()], meaning
    return None


def is_known(header: str) -> bool:
    name = simplify(header)
    return name in PLACES or name in _count_names() or any(name in names for names in SYNONYMS.values())
