"""Every setting, declared once. Flags, TOML, --set, sweeps, run.json and the reference page derive from this."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta, Struct, field


def about(text: str, **extra: object) -> Meta:
    """`stage` is "read" for what changes the counts that are read, and "operate" for what changes no result."""
    return Meta(description=text, extra=extra)


Days = Annotated[int, Meta(ge=1, le=100_000)]
Count = Annotated[int, Meta(ge=0, le=1_000_000)]
Positive = Annotated[float, Meta(gt=0, le=1e9)]
NonNegative = Annotated[float, Meta(ge=0, le=1e9)]
Share = Annotated[float, Meta(gt=0, le=1)]
Factor = Annotated[float, Meta(ge=1, le=1e9)]


class Section(Struct, frozen=True, forbid_unknown_fields=True):
    pass


class Cleaning(Section, frozen=True):
    typo_tolerance: Annotated[
        NonNegative, about("A jump and a fall are one typo if they cancel to within this share of their size.")
    ] = 0.5
    revision_days: Annotated[Days, about("Days from which a downward revision is taken back.")] = 28
    gap_fraction: Annotated[Share, about("A day below this share of the past week's rate may be a gap.")] = 0.1
    gap_expected: Annotated[Positive, about("Counts that must be missing from a gap before it is filled.")] = 7.0
    backlog_factor: Annotated[
        Annotated[float, Meta(ge=2, le=1e9)], about("A lone day this many times the weeks around it is a backlog.")
    ] = 4.0
    backlog_least: Annotated[Factor, about("The smallest excess that counts as a backlog.")] = 20.0
    backlog_history: Annotated[Positive, about("The largest backlog of cases, in multiples of all before it.")] = 1.0
    backlog_history_other: Annotated[Positive, about("The same for deaths and tests, which do not cluster.")] = 4.0
    backlog_days: Annotated[Days, about("Days over which a backlog is moved back.")] = 60
    stale_rate: Annotated[Positive, about("Trailing zeros after this many a day mean that reports stopped.")] = 5.0
    stale_days: Annotated[Count, about("Days without reports after which a window's status is stale.")] = 14


class Rt(Section, frozen=True):
    shape: Annotated[Positive, about("Shape of the gamma generation interval.")] = 1.87
    rate: Annotated[Positive, about("Its rate, a day.")] = 0.28
    mean: Annotated[Positive | None, about("Its mean in days, in place of the rate.")] = None
    sd: Annotated[Positive | None, about("Its standard deviation in days, in place of the shape.")] = None
    longest: Annotated[Annotated[int, Meta(ge=1, le=1000)], about("The longest interval, in days.")] = 40
    interval: Annotated[str | None, about("A table of day and weight, in place of the gamma.", file=True)] = None
    smoothing: Annotated[Days, about("Days in the trailing mean of `ratio`.")] = 7
    window: Annotated[Days, about("Days in the trailing window of `cori`.")] = 7
    prior_shape: Annotated[Annotated[float, Meta(ge=0.05, le=1e6)], about("Shape of the prior of `cori`.")] = 1.0
    prior_rate: Annotated[Positive, about("Rate of that prior.")] = 0.2
    min_cases: Annotated[Count, about("With fewer cases in its window, `cori` is prior_dominated.")] = 12


class Chao(Section, frozen=True):
    corrected: Annotated[bool, about("f1·(f1 − 1)/(1 + f2); false gives f1²/f2.")] = True
    start: Annotated[Literal["first_death", "first_case"], about("Where the sums start.")] = "first_death"
    bootstrap: Annotated[Literal["imputed", "reduced"], about("Whether the hidden class is resampled.")] = "imputed"
    interval: Annotated[
        Literal["centred", "percentile"], about("Shifted by the replicates' mean excess, or plain as in the paper.")
    ] = "centred"


class TanhSir(Section, frozen=True):
    origin: Annotated[date | None, about("Day 0 of growing windows; by default the day before the first case.")] = None
    r0: Annotated[
        Factor | Literal["inferred", "growth"], about("The inferred formula, the early growth rate, or a number.")
    ] = "inferred"
    poor_fit: Annotated[Positive, about("Root mean squared error over reported cases that is a poor_fit.")] = 0.035
    waves: Annotated[bool, about("Split each window at its troughs and fit every wave.")] = False
    wave_depth: Annotated[Share, about("A trough lies below this share of the peaks on both sides.")] = 0.5
    wave_least: Annotated[Share, about("A wave's peak reaches this share of the region's highest.")] = 0.02


class Depletion(Section, frozen=True):
    origin: Annotated[date | None, about("Where skipped days count from; by default the group's first day.")] = None
    skip: Annotated[Count, about("Days after the origin that the fit leaves out.")] = 100
    skip_low: Annotated[Count, about("Fewest days skipped in the sensitivity range.")] = 50
    skip_high: Annotated[Count, about("Most days skipped in the sensitivity range.")] = 150
    rt_cap: Annotated[Positive, about("Days with a higher Rt are left out.")] = 5.0
    recursive: Annotated[bool, about("Pool R0 with 1 − c/λ, until λ settles.")] = False
    vaccination: Annotated[bool, about("Fit the plane in cases and the vaccinated share.")] = False


class DepletionPanel(Section, frozen=True):
    noise: Annotated[NonNegative, about("Variance of a week's log Rt beyond counting noise.")] = 0.02


class DetectionBound(Section, frozen=True):
    removal_rate: Annotated[Annotated[float, Meta(gt=0, le=10)], about("Share of the infectious removed a day.")] = 0.1
    smoothing: Annotated[Literal["week", "none"], about("A centred 7-day mean of the reports, or none.")] = "week"
    rt: Annotated[Literal["ratio", "cori"], about("Which Rt to use where the input has none.")] = "ratio"


class Deaths(Section, frozen=True):
    ifr: Annotated[Share | None, about("Infection fatality ratio, as a share; by default from --ages.")] = None
    ifr_uncertainty: Annotated[Factor, about("The true IFR is within this factor, with 95% probability.")] = 2.0
    excess: Annotated[bool, about("Use excess deaths where the input has them.")] = True
    delay: Annotated[Literal["lognormal", "gamma"], about("Family of the delay from report to death.")] = "lognormal"
    delay_mean: Annotated[
        Annotated[float, Meta(ge=0.5, le=365)] | None, about("Its mean in days; by default COVID-19's, 14.5.")
    ] = None
    delay_sd: Annotated[
        Annotated[float, Meta(ge=0.1, le=365)] | None, about("Its standard deviation; by default 0.46 of the mean.")
    ] = None
    min_deaths: Annotated[Count, about("With fewer deaths a window is too_few_deaths.")] = 5


class Positivity(Section, frozen=True):
    scale: Annotated[NonNegative, about("a in a/(day + b)·positivity^p + c infections a case.")] = 1000.0
    offset: Annotated[Positive, about("b in that formula.")] = 10.0
    power: Annotated[NonNegative, about("p in that formula.")] = 0.5
    base: Annotated[Factor, about("c in that formula.")] = 2.0
    origin: Annotated[date, about("Day 0 in that formula.")] = date(2020, 2, 12)
    days: Annotated[Days, about("Days over which positivity is taken.")] = 14
    uncertainty: Annotated[Factor, about("The interval runs this factor either side of the estimate.")] = 3.0


class Combined(Section, frozen=True):
    preset: Annotated[
        str,
        about("A built-in calibration, a file from `calibrate`, or none; auto is COVID-19's unless an IFR is given."),
    ] = "auto"
    survey_error: Annotated[Positive, about("Standard deviation of a survey's log error beyond sampling.")] = 0.2


class Settings(Section, frozen=True):
    methods: Annotated[tuple[str, ...], about("Methods to run; by default all that the columns allow.")] = ()
    regions: Annotated[tuple[str, ...], about("Regions or groups to run; by default all.", stage="read")] = ()
    from_: Annotated[date | None, about("Where windows begin; earlier rows serve only as history.")] = field(
        default=None, name="from"
    )
    to: Annotated[date | None, about("Later rows are treated as not yet published.", stage="read")] = None
    window: Annotated[Days | None, about("Days in a sliding window; by default windows grow from the first day.")] = (
        None
    )
    step: Annotated[Days, about("Days between window ends, counted back from each region's last day.")] = 7
    draws: Annotated[Annotated[int, Meta(ge=0, le=100_000)], about("Bootstrap replicates; 0 for none.")] = 1000
    seed: Annotated[Annotated[int, Meta(ge=0, le=2**63 - 1)], about("Seed of the random numbers.")] = 0
    min_cases: Annotated[Count, about("With fewer cases a window is too_few_cases.")] = 10
    min_days: Annotated[Count, about("With fewer days a window is too_few_days.")] = 7
    clean: Annotated[bool, about("Repair the counts.")] = True
    population: Annotated[str | None, about("A table of populations.", stage="read", file=True)] = None
    ages: Annotated[str | None, about("A table of populations by age.", stage="read", file=True)] = None
    surveys: Annotated[str | None, about("A table of serosurveys.", stage="read", file=True)] = None
    column: Annotated[
        tuple[str, ...], about("Which column holds what, as in cases=positive. Repeatable.", stage="read")
    ] = ()
    counts: Annotated[
        Literal["auto", "daily", "cumulative"], about("Whether counts are new or running totals.", stage="read")
    ] = "auto"
    layout: Annotated[
        Literal["auto", "long", "wide", "linelist"], about("How the table is laid out.", stage="read")
    ] = "auto"
    level: Annotated[
        Literal["auto", "listed", "parent", "country"],
        about("Places as listed, summed to the level above, or summed to countries.", stage="read"),
    ] = "auto"
    duplicates: Annotated[
        Literal["refuse", "first", "last", "max", "sum"], about("What to do with two values for a day.", stage="read")
    ] = "refuse"
    date_order: Annotated[
        Literal["auto", "dmy", "mdy", "ymd"], about("How to read a date such as 01/02/03.", stage="read")
    ] = "auto"
    decimal: Annotated[Literal["auto", "point", "comma"], about("The decimal mark.", stage="read")] = "auto"
    encoding: Annotated[str | None, about("Encoding of text files, such as cp1250.", stage="read")] = None
    sheet: Annotated[str | None, about("The Excel sheet to read.", stage="read")] = None
    threads: Annotated[
        Annotated[int, Meta(ge=1, le=4096)] | None,
        about("By default, the CPUs that this job may use.", stage="operate"),
    ] = None
    scheduler: Annotated[str | None, about("Address of a Dask scheduler to run on.", stage="operate")] = None
    report: Annotated[bool, about("Write report.html.", stage="operate")] = True

    cleaning: Cleaning = Cleaning()
    rt: Rt = Rt()
    chao: Chao = Chao()
    tanh_sir: TanhSir = TanhSir()
    depletion: Depletion = Depletion()
    depletion_panel: DepletionPanel = DepletionPanel()
    detection_bound: DetectionBound = DetectionBound()
    deaths: Deaths = Deaths()
    positivity: Positivity = Positivity()
    combined: Combined = Combined()
