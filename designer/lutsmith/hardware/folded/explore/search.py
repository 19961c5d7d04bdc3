"""Choosing the Folding that meets an interval at the least cost."""

from collections.abc import Sequence
from functools import partial

from lutsmith.designs.design import Design
from lutsmith.errors import TargetError
from lutsmith.hardware.arithmetic import LOGIC_AREA, ceil_div
from lutsmith.hardware.circuit import ports
from lutsmith.hardware.folded.explore.arrangements import Arrangements
from lutsmith.hardware.folded.explore.deadline import soon_enough
from lutsmith.hardware.folded.explore.sizing import (
    best_engine,
    buffers_price,
    even_cuts,
    total_price,
)
from lutsmith.hardware.folded.schedule.engines import Engine
from lutsmith.hardware.folded.schedule.lane_engines import MOST_ENTRIES
from lutsmith.hardware.folded.schedule.plan import Folding
from lutsmith.hardware.folded.schedule.timetable import write

DEFAULT_MULTIPLIERS = 128  # with no interval given: what a mid-size FPGA has
_LATENCY_EXPONENT = 0.1  # halving the latency is worth 7 % more hardware
_INTERLEAVED_LATENCY_EXPONENT = 0.03  # and 2 % among plans that all spend latency to save hardware
_MOST_CYCLES = 2**31 - 1  # of a timetable, which the Verilog holds in signed 32-bit parameters
_FINER = 16  # successive intervals that are tried differ by this fraction


def plan(design: Design, logic_area: int = LOGIC_AREA) -> Folding:
    """The cheapest folding found that meets the interval and the latency of `design.hardware`."""
    hardware, snapshots = design.hardware, design.graph.shapes[design.graph.input].snapshots
    choices = [Arrangements(design, logic_area, size) for size in batch_sizes(snapshots)]
    fastest = choices[0]
    if hardware.interval is not None and hardware.interval < fastest.least_cycles:
        raise TargetError(
            f"hardware.interval = {hardware.interval} cannot be met: a fast transform takes at "
            f"most {MOST_ENTRIES} entries a cycle. The smallest interval that can be met is "
            f"{fastest.least_cycles}"
        )
    if hardware.latency is not None:
        return soon_enough(_fast_enough(choices, hardware.interval), hardware.latency)
    if hardware.interval is not None:
        return _cheapest(choices, hardware.interval)
    beats = max(port.beats for port in ports(design))
    interval = max(
        beats, fastest.one_lane_cycles(), ceil_div(design.weight_count, DEFAULT_MULTIPLIERS)
    )
    chosen = _cheapest(choices, interval)
    while chosen.multipliers > DEFAULT_MULTIPLIERS and interval < design.weight_count:
        interval += ceil_div(interval, _FINER)
        chosen = _cheapest(choices, interval)
    return chosen


def batch_sizes(snapshots: int) -> list[int]:
    """How many snapshots may run side by side, the most first. A size is left out if a smaller
    one needs no more batches."""
    return even_cuts([snapshots])[::-1]


def _fast_enough(choices: Sequence[Arrangements], interval: int | None) -> list[Arrangements]:
    return [ways for ways in choices if interval is None or ways.least_cycles <= interval]


def _cheapest(choices: Sequence[Arrangements], interval: int) -> Folding:
    """Batches need more buffers, so those count in the choice among batch sizes."""
    first, *others = (_cheapest_of(ways, interval) for ways in _fast_enough(choices, interval))

    def cost(plan: Folding) -> float:
        price = total_price(plan.engines) + buffers_price(plan)
        return float(price * plan.latency**_LATENCY_EXPONENT)

    others = [plan for plan in others if plan.latency <= _MOST_CYCLES]
    return min(first, *others, key=cost) if others else first


def _cheapest_of(ways: Arrangements, interval: int) -> Folding:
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
