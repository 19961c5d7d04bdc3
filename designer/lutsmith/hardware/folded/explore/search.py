"""Choosing the Folding that meets an interval at the least cost."""

from functools import partial

from lutsmith.designs.design import Design
from lutsmith.errors import TargetError
from lutsmith.hardware.arithmetic import LOGIC_AREA, ceil_div
from lutsmith.hardware.circuit import ports
from lutsmith.hardware.folded.explore.arrangements import Arrangements
from lutsmith.hardware.folded.explore.deadline import soon_enough
from lutsmith.hardware.folded.explore.sizing import best_engine
from lutsmith.hardware.folded.schedule.engines import Engine
from lutsmith.hardware.folded.schedule.lane_engines import MOST_ENTRIES
from lutsmith.hardware.folded.schedule.plan import Folding
from lutsmith.hardware.folded.schedule.timetable import write

DEFAULT_MULTIPLIERS = 128  # with no interval given: what a mid-size FPGA has
_LATENCY_EXPONENT = 0.1  # halving the latency is worth 7 % more hardware
_INTERLEAVED_LATENCY_EXPONENT = 0.03  # and 2 % among plans that all spend latency to save hardware
_FINER = 16  # successive intervals that are tried differ by this fraction


def plan(design: Design, logic_area: int = LOGIC_AREA) -> Folding:
    """The cheapest folding found that meets the interval and the latency of `design.hardware`."""
    ways, hardware = Arrangements(design, logic_area), design.hardware
    if hardware.interval is not None and hardware.interval < ways.least_cycles:
        raise TargetError(
            f"hardware.interval = {hardware.interval} cannot be met: a fast transform takes at "
            f"most {MOST_ENTRIES} entries a cycle. The smallest interval that can be met is "
            f"{ways.least_cycles}"
        )
    if hardware.latency is not None:
        return soon_enough(ways, hardware.latency)
    if hardware.interval is not None:
        return _cheapest(ways, hardware.interval)
    beats = max(port.beats for port in ports(design))
    interval = max(
        beats, ways.one_lane_cycles(), ceil_div(design.weight_count, DEFAULT_MULTIPLIERS)
    )
    chosen = _cheapest(ways, interval)
    while chosen.multipliers > DEFAULT_MULTIPLIERS and interval < design.weight_count:
        interval += ceil_div(interval, _FINER)
        chosen = _cheapest(ways, interval)
    return chosen


def _cheapest(ways: Arrangements, interval: int) -> Folding:
    streams = ways.streams(interval)
    teams = dict.fromkeys(ways.teams(interval))
    interleaved = [ways.interleaved(engines, streams) for engines in teams]
    if ways.has_lane_engines:
        # With cycles to spare, steps wait less, and so fewer vectors are in the buffers.
        teams |= dict.fromkeys(ways.teams(max(ways.least_cycles, interval // 2)))
        interleaved += (each for team in teams for each in ways.timetables(team, streams, interval))
    plans = [min(interleaved, key=partial(_cost, ways, _INTERLEAVED_LATENCY_EXPONENT))]
    if ways.whole:
        alone = best_engine(ways.whole, interval, lambda e: _drained_cycles(e) <= interval)
        plans = [ways.serial((alone,), streams), *plans] if alone else plans
    return min(plans, key=partial(_cost, ways, _LATENCY_EXPONENT))


def _cost(ways: Arrangements, exponent: float, plan: Folding) -> float:
    return float(ways.price(plan) * plan.latency**exponent)


def _drained_cycles(engine: Engine) -> int:
    """The cycles that a vector takes if each step waits until the one before has stored
    everything."""
    *earlier, last = engine.work.steps
    ends = (max(write(step, engine, name).last for name in step.stored) for step in earlier)
    return sum(ends) + engine.cycles(last)
