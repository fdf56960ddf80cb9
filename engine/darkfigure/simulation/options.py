"""What a simulated world is like. The flags of `darkfigure simulate` derive from this."""

from datetime import date
from typing import Annotated

from msgspec import Meta

from ..settings import Factor, Section, Share, about

Fraction = Annotated[float, Meta(ge=0, le=1)]
Size = Annotated[int, Meta(ge=1, le=1_000_000)]


class World(Section, frozen=True):
    regions: Annotated[Size, about("How many regions.")] = 40
    group_size: Annotated[Size, about("Regions in a group, which share their waves.")] = 20
    days: Annotated[Annotated[int, Meta(ge=1, le=36_000)], about("How many days.")] = 600
    start: Annotated[date, about("The first day.")] = date(2020, 2, 1)
    seed: Annotated[Annotated[int, Meta(ge=0, le=2**63 - 1)], about("Seed of the random numbers.")] = 0
    population: Annotated[Annotated[int, Meta(ge=100, le=10**9)], about("People in a typical region.")] = 2_000_000
    attack_rate: Annotated[Annotated[float, Meta(gt=0, le=0.7)], about("About this share is ever infected.")] = 0.3
    detection: Annotated[Share, about("The share of infections that is reported, once testing has matured.")] = 0.35
    detection_growth: Annotated[Factor, about("It starts this many times lower; 1 keeps it constant.")] = 3.0
    weekend: Annotated[Fraction, about("The share of weekend reports that waits for Monday.")] = 0.3
    report_delay: Annotated[Annotated[float, Meta(ge=0, le=60)], about("Mean days from infection to report.")] = 6.0
    ifr: Annotated[Share, about("Infection fatality ratio.")] = 0.007
    registration: Annotated[Share, about("The share of deaths that is registered.")] = 1.0
    vaccination: Annotated[Fraction, about("The share vaccinated, mostly in the last third of the days.")] = 0.4
    surveys: Annotated[Annotated[int, Meta(ge=0, le=100)], about("Serosurveys of each region.")] = 2
    survey_size: Annotated[Size, about("People sampled in each.")] = 1500
