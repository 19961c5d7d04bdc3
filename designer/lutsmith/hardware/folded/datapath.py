"""An engine's word lengths and constants: what its templates need to know."""

from dataclasses import dataclass

import numpy as np

from lutsmith.arrays import IntArray
from lutsmith.fixedpoint.design import Design, FixedLayer
from lutsmith.fixedpoint.formats import signed_bits
from lutsmith.hardware.folded import memories
from lutsmith.hardware.folded.buffers import engine_name, signal_bits
from lutsmith.hardware.folded.engines import Engine, Tile, Workload, ceil_div, count_bits
from lutsmith.hardware.folded.memories import Rom
from lutsmith.hardware.folded.schedule import Plan


@dataclass(frozen=True)
class Step:
    """A layer, as its engine runs it."""

    number: int
    layer: FixedLayer
    start: int
    cycles: int
    chunks: int
    beats: int


@dataclass(frozen=True)
class SkipPort:
    name: str
    bits: int
    gains: dict[int, int]  # by layer
    multiplies: bool

    @property
    def gain_bits(self) -> int:
        return signed_bits(min(self.gains.values()), max(self.gains.values()))


@dataclass(frozen=True)
class Datapath:
    name: str
    work: Workload
    tile: Tile
    steps: tuple[Step, ...]
    skips: tuple[SkipPort, ...]
    operand_bits: int
    dot_bits: int  # weights · operand
    bias_bits: int  # 0 if every bias is zero
    sum_bits: int
    entry_bits: int
    weights: Rom
    biases: Rom | None
    tables: Rom | None

    @property
    def tree(self) -> list[tuple[int, int]]:
        """The number and the width of a row's products, and then of each level of their sums."""
        product_bits = self.work.weight_bits + self.operand_bits
        return [
            (ceil_div(self.tile.columns, 1 << level), min(product_bits + level, self.dot_bits))
            for level in range(self.tile.levels + 1)
        ]

    @property
    def accumulates(self) -> bool:
        return any(step.chunks > 1 for step in self.steps)

    @property
    def index_bits(self) -> int:
        return max(step.layer.index_bits for step in self.steps)

    @property
    def bypass_bits(self) -> int:
        """The widest result that passes no table."""
        return max(0 if step.layer.table else step.layer.output.bits for step in self.steps)

    @property
    def result_bits(self) -> int:
        return max(self.entry_bits, self.bypass_bits)

    @property
    def table_beat_bits(self) -> int:
        """The bits of the beat count that choose among the tables of single outputs."""
        return max(
            count_bits(step.beats) if step.layer.table and len(step.layer.table.entries) > 1 else 0
            for step in self.steps
        )

    @property
    def beat_bits(self) -> int:
        return count_bits(max(step.beats for step in self.steps))

    @property
    def rom_beat_bits(self) -> int:
        """The bits of the beat count that address any ROM."""
        return self.beat_bits if self.biases else self.table_beat_bits

    @property
    def port_bits(self) -> dict[str, int]:
        return {"operand": self.operand_bits} | {skip.name: skip.bits for skip in self.skips}


def datapath(design: Design, plan: Plan, engine: Engine) -> Datapath:
    work, layers = engine.work, engine.work.layers
    skips = _skip_ports(design, work)
    operand_bits = max(signal_bits(design, number - 1) for number in layers)
    row_sums = {id(matrix): _row_sums(matrix) for matrix in work.matrices}
    dots = {
        number: _dot_bounds(row_sums[id(layer.weights)], signal_bits(design, number - 1))
        for number, layer in layers.items()
    }
    dot_bits = max(work.weight_bits + operand_bits, *(signed_bits(*d) for d in dots.values()))
    bias_bits = max(
        signed_bits(layer.bias.min(), layer.bias.max()) if layer.bias.any() else 0
        for layer in layers.values()
    )
    sum_bits = max(
        dot_bits,
        bias_bits,
        *(max(skip.bits, skip.gain_bits) for skip in skips),
        *(layer.index_bits + 1 for layer in layers.values()),
        *(_sum_bits(design, layer, dots[number]) for number, layer in layers.items()),
    )
    entry_bits = max(layer.output.bits if layer.table else 0 for layer in layers.values())
    return Datapath(
        name=engine_name(plan, engine),
        work=work,
        tile=engine.tile,
        steps=tuple(_step(plan, number) for number in layers),
        skips=skips,
        operand_bits=operand_bits,
        dot_bits=dot_bits,
        bias_bits=bias_bits,
        sum_bits=sum_bits,
        entry_bits=entry_bits,
        weights=memories.weight_rom(engine),
        biases=memories.bias_rom(engine, bias_bits),
        tables=memories.table_rom(engine, entry_bits),
    )


def _step(plan: Plan, number: int) -> Step:
    run = plan.runs[number - 1]
    tile, shape = run.engine.tile, run.layer.weights.shape
    counts = tile.cycles(shape), tile.chunks(shape), tile.beats(shape)
    return Step(number, run.layer, run.start, *counts)


def _skip_ports(design: Design, work: Workload) -> tuple[SkipPort, ...]:
    return tuple(
        SkipPort(
            name=f"skip{port}",
            bits=max(signal_bits(design, signal) for signal, _ in skips.values()),
            gains={number: gain for number, (_, gain) in skips.items()},
            multiplies=port in work.multiplying_ports,
        )
        for port, skips in enumerate(work.skip_ports)
    )


def _row_sums(matrix: IntArray) -> list[tuple[int, int]]:
    """Each row's sum of positive weights, and of negative ones."""
    sums = (side(matrix, 0).sum(axis=1).tolist() for side in (np.maximum, np.minimum))
    return list(zip(*sums, strict=True))


def _dot_bounds(row_sums: list[tuple[int, int]], bits: int) -> tuple[int, int]:
    half = 1 << (bits - 1)
    return (
        min(-positive * half + negative * (half - 1) for positive, negative in row_sums),
        max(positive * (half - 1) - negative * half for positive, negative in row_sums),
    )


def _sum_bits(design: Design, layer: FixedLayer, dots: tuple[int, int]) -> int:
    reach = sum(abs(int(gain)) << (signal_bits(design, signal) - 1) for signal, gain in layer.skips)
    low, high = dots[0] + int(layer.bias.min()), dots[1] + int(layer.bias.max())
    return signed_bits(low - reach, high + reach)
