"""Choosing the Folding that meets a bound on latency with the fewest multipliers."""

from collections.abc import Sequence
from math import inf
from sys import maxsize

from lutsmith.hardware.arithmetic import ceil_div
from lutsmith.hardware.folded.explore.arrangements import Arrangements, Streams
from lutsmith.hardware.folded.explore.sizing import (
    best_engine,
    even_cuts,
    families,
    price,
)
from lutsmith.hardware.folded.schedule.engines import Engine
from lutsmith.hardware.folded.schedule.plan import Folding
from lutsmith.hardware.latency import LatencyError

_USUAL_LANES = 8  # of the longer port. Wider ports must save more than this share of multipliers:
_WORTH_WIDE_PORTS = 0.05
_FINER = 16  # successive sizes of engine that are tried differ by this fraction


def soon_enough(choices: Sequence[Arrangements], bound: int) -> Folding:
    """The folding with the fewest multipliers that meets the bound, among these arrangements of
    one design, with ports as narrow as the bound allows."""
    design, interval = choices[0].design, choices[0].design.hardware.interval
    lengths = design.input_values, design.output_values
    if not (best := _best_choice(choices, bound, 1)):
        least = maxsize
        for ways in choices:
            least = _least_latency(ways, least)
        raise LatencyError(
            f"hardware.latency = {bound} cannot be met: the least latency possible is {least} "
            "cycles; raise the bound, or use fewer stages",
            least,
        )
    chosen, ways = best
    usual_beats = min(ceil_div(max(lengths), _USUAL_LANES), interval or max(lengths))
    usual = _best_choice(choices, bound, usual_beats)
    if usual and usual[0].multipliers * (1 - _WORTH_WIDE_PORTS) <= chosen.multipliers:
        chosen, ways = usual
    for beats in reversed(even_cuts(lengths)):
        streams = ways.streams(min(beats, interval or beats))
        if narrow := _timely(ways, chosen.engines, streams, bound):
            return narrow
    return chosen


def _best_choice(
    choices: Sequence[Arrangements], bound: int, beats: int
) -> tuple[Folding, Arrangements] | None:
    """With ports that move a vector in so many beats."""
    plans = ((_fewest_multipliers(ways, bound, ways.streams(beats)), ways) for ways in choices)
    found = [(plan, ways) for plan, ways in plans if plan]
    return min(found, key=lambda at: (at[0].multipliers, at[1].price(at[0])), default=None)


def _fewest_multipliers(ways: Arrangements, bound: int, streams: Streams) -> Folding | None:
    plans = []
    if ways.whole:
        alone = best_engine(
            ways.whole,
            min(bound, ways.design.hardware.interval or bound),
            lambda engine: _timely(ways, (engine,), streams, bound) is not None,
            # The price, brought below 1, only settles a tie.
            lambda engine: engine.multipliers + 1 - 1 / (1 + price(engine)),
        )
        plans += [_timely(ways, (alone,), streams, bound)] if alone else []
    for cycles in reversed(_budgets(ways, bound)):
        teams = list(ways.teams(cycles))
        plans += [_timely(ways, engines, streams, bound) for engines in teams]
        fewest = min((plan.multipliers for plan in plans if plan), default=inf)
        if all(sum(engine.multipliers for engine in team) >= fewest for team in teams):
            break
    found = {plan.engines: plan for plan in plans if plan}.values()
    return min(found, key=lambda plan: (plan.multipliers, ways.price(plan)), default=None)


def _least_latency(ways: Arrangements, known: int) -> int:
    """The least latency among all the foldings that `_fewest_multipliers` may try, or the `known`
    one if that is less."""
    streams, interval = ways.streams(1), ways.design.hardware.interval

    def latency(engines: Sequence[Engine]) -> int:
        return min(plan.latency for plan in ways.timetables(engines, streams, interval))

    least = min(known, *map(latency, ways.teams(ways.least_cycles)))
    for cycles in _budgets(ways, least):
        if cycles <= least:
            least = min(least, *map(latency, ways.teams(cycles)))
    if ways.whole:
        for family in families(ways.whole, min(least, interval or least)):
            least = min([least, *(latency((engine,)) for engine in family)])
    return least


def _budgets(ways: Arrangements, bound: int) -> list[int]:
    """The cycles a vector to try for an engine. A higher bound only lengthens this list."""
    interval, budgets = ways.design.hardware.interval, [ways.least_cycles]
    while budgets[-1] <= bound:
        budgets.append(budgets[-1] + ceil_div(budgets[-1], _FINER))
    return sorted({min(cycles, interval or cycles) for cycles in budgets[:-1]})


def _timely(
    ways: Arrangements, engines: Sequence[Engine], streams: Streams, bound: int
) -> Folding | None:
    plans = ways.timetables(engines, streams, ways.design.hardware.interval)
    return next((plan for plan in plans if plan.latency <= bound), None)
