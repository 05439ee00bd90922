"""What each engine would make of a problem, as `dctc inspect` shows it."""

from typing import NamedTuple

from dctc_adapters.engines.table import ENGINES
from dctc_adapters.solving.choice import Choice
from dctc_adapters.unit import OtherKindError, Request


class Forecasts(NamedTuple):
    solver: str  # what `solver="auto"` begins with, if it fits in memory
    seconds: dict[str, float]  # by the name of each engine that takes the problem
    refusals: dict[str, str]  # by the title of each other one: why not


def forecasts(request: Request) -> Forecasts:
    seconds, refusals = {}, {}
    for unit in ENGINES:
        try:
            seconds[unit.name] = unit.offer(request).seconds
        except OtherKindError as error:
            refusals[unit.title] = error.cause
    return Forecasts(Choice(request).offers[0][0].name, seconds, refusals)
