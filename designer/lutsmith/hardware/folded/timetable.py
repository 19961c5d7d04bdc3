"""When each layer runs. Vectors enter a whole number of intervals apart, so two layers of one
engine never meet if their cycles differ modulo the interval."""

from collections.abc import Sequence
from dataclasses import dataclass

from lutsmith.fixedpoint.design import FixedLayer
from lutsmith.hardware.folded.engines import Engine

Gap = tuple[int, int]  # the first cycle and the length of an engine's idle time in the interval


@dataclass(frozen=True, eq=False)
class Run:
    """One layer's turn on its engine. Times are cycles since its vector entered."""

    number: int
    engine: Engine
    start: int

    @property
    def layer(self) -> FixedLayer:
        return self.engine.work.layers[self.number]

    @property
    def last_operand(self) -> int:
        return self.start + self.engine.tile.cycles(self.layer.weights.shape)

    @property
    def last_skip(self) -> int:
        return self.start + self.engine.tile.last_beat(self.layer.weights.shape)

    @property
    def first_write(self) -> int:
        first_beat = self.engine.tile.first_beat(self.layer.weights.shape)
        return self.start + first_beat + self.engine.work.activation_cycles

    @property
    def last_write(self) -> int:
        return self.last_skip + self.engine.work.activation_cycles


def timetable(engines: Sequence[Engine], interval: int) -> tuple[Run, ...]:
    """Start each layer as early as its operand allows, leaving room for the layers after it."""
    owners = {number: engine for engine in engines for number in engine.work.layers}
    gaps: dict[Engine, list[Gap]] = {}
    runs: list[Run] = []
    for number, engine in sorted(owners.items()):
        ready = runs[-1].last_write if runs else 0
        cycles, *later = (
            engine.tile.cycles(layer.weights.shape)
            for other, layer in engine.work.layers.items()
            if other >= number
        )
        free = gaps.get(engine, [(ready, interval)])
        start, gaps[engine] = _place(cycles, ready, free, later, interval)
        runs.append(Run(number, engine, start))
    return tuple(runs)


def _place(
    cycles: int, ready: int, gaps: list[Gap], later: list[int], interval: int
) -> tuple[int, list[Gap]]:
    """The earliest start, and the gaps that it leaves.

    There always is one: the head of the gap that `_fit` chose for this layer the last time.
    """
    options = []
    for position, (first, length) in enumerate(gaps):
        for wait in (0, (ready - first) % interval):
            if wait + cycles <= length:
                rest = [(first, wait), (first + wait + cycles, length - wait - cycles)]
                left = [gap for gap in gaps[:position] + rest + gaps[position + 1 :] if gap[1]]
                options.append((ready + (first + wait - ready) % interval, left))
    return next(option for option in sorted(options) if _fit(later, option[1]))


def _fit(durations: list[int], gaps: list[Gap]) -> bool:
    """First fit, longest first."""
    room = [length for _, length in gaps]
    for duration in sorted(durations, reverse=True):
        position = next((i for i, length in enumerate(room) if length >= duration), None)
        if position is None:
            return False
        room[position] -= duration
    return True
