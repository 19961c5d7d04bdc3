"""A pipelined graph as named wires and registers, ready for its template."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from lutsmith.hardware.parallel.adder_graph import Term, WeightedSum
from lutsmith.hardware.parallel.adder_stages import StagedAdders

_COMMENT_TERMS = 6


@dataclass(frozen=True)
class Bits:
    """`signs` copies of the top bit, then `count` bits from `bottom` up, then `zeros` zeros."""

    name: str
    whole: int  # the named signal's width
    signs: int
    bottom: int
    count: int
    zeros: int = 0

    @property
    def top(self) -> int:
        return self.bottom + self.count - 1

    @property
    def sign(self) -> int:
        return self.whole - 1


@dataclass(eq=False)
class AdderWire:
    """A wire or a register. `source` is a port's slice, a copy of another wire, or an Adder."""

    name: str
    bits: int
    stage: int
    source: "Bits | Adder"
    is_register: bool
    comment: str = ""
    added: int = 0  # bits that feed a carry chain as they are
    subtracted: int = 0  # and that feed one inverted
    read: int = 0  # by anything; all three are masks

    @property
    def is_inverted(self) -> bool:
        """An iCE40 carry chain cannot invert its operand, but a register's LUT can, for free."""
        return self.is_register and self.subtracted.bit_count() > self.added.bit_count()


@dataclass(frozen=True)
class ConstantBits:
    value: int  # as an unsigned number
    bits: int


@dataclass(frozen=True)
class Adder:
    """left ± right, above the low bits that only one operand has."""

    left: Bits | ConstantBits
    right: Bits | ConstantBits
    subtracts: bool
    low: Bits | ConstantBits | None
    bits: int


@dataclass(frozen=True)
class Operand:
    """An input port of `lanes` signed words."""

    name: str
    lanes: int
    bits: int
    meaning: str

    @property
    def width(self) -> int:
        return self.lanes * self.bits

    def lane_name(self, lane: int) -> str:
        return f"{self.name}_{lane}" if self.name[-1].isdigit() else f"{self.name}{lane}"


@dataclass(frozen=True)
class ClockStage:
    """The registers that start a clock stage, and the wires that follow them."""

    number: int
    registers: list[AdderWire]
    wires: list[AdderWire]


@dataclass(frozen=True)
class AdderNetlist:
    operands: Sequence[Operand]
    signals: list[AdderWire]
    outputs: list[Bits | ConstantBits]  # each row's sum, shifted
    output_bits: int
    shift: int
    cycles: int
    unread: list[Bits]

    @property
    def stages(self) -> list[ClockStage]:
        stages = []
        for number, signals in groupby(self.signals, key=lambda signal: signal.stage):
            stages.append(stage := ClockStage(number, [], []))
            for signal in signals:
                (stage.registers if signal.is_register else stage.wires).append(signal)
        return stages

    @property
    def width(self) -> int:
        return len(self.outputs) * self.output_bits

    @property
    def has_inverted(self) -> bool:
        return any(signal.is_inverted for signal in self.signals)

    @property
    def is_clocked(self) -> bool:
        return any(signal.is_register for signal in self.signals)

    @property
    def register_bits(self) -> int:
        return sum(signal.bits for signal in self.signals if signal.is_register)

    @property
    def adders(self) -> int:
        return sum(isinstance(signal.source, Adder) for signal in self.signals)


def make_netlist(
    pipeline: StagedAdders,
    operands: Sequence[Operand],
    shift: int,
    bits: int,
    registers_inputs: bool,
) -> AdderNetlist:
    """The outputs are `bits` bits of each row's sum, from bit `shift` up."""
    return _Builder(pipeline, operands, registers_inputs).build(shift, bits)


class _Builder:
    def __init__(
        self, pipeline: StagedAdders, operands: Sequence[Operand], registers_inputs: bool
    ) -> None:
        self._pipeline, self._nodes, self._operands = pipeline, pipeline.graph.nodes, operands
        self._first_stage = int(registers_inputs)
        self._lanes = [(port, lane) for port in operands for lane in range(port.lanes)]
        self._copies: dict[int, dict[int, AdderWire]] = defaultdict(dict)  # by node, then by stage
        self._port_reads = dict.fromkeys((port.name for port in operands), 0)
        self._names = {n: port.lane_name(lane) for n, (port, lane) in enumerate(self._lanes)}
        adders = [index for index in pipeline.levels if self._nodes[index].operands]
        adders.sort(key=pipeline.levels.__getitem__)
        self._names |= {index: f"add{number}" for number, index in enumerate(adders)}
        self._adders = adders
        self._read_in_own_stage = {
            operand.node
            for index in adders
            for operand in self._nodes[index].operands
            if pipeline.stage(operand.node) == pipeline.stage(index)
        }
        self._read_in_own_stage |= {
            t.node for t in pipeline.outputs if pipeline.stage(t.node) == pipeline.cycles
        }

    def build(self, shift: int, bits: int) -> AdderNetlist:
        pipeline = self._pipeline
        for index in self._adders:
            self._add(index)
        outputs = [self._slice(term, pipeline.cycles, shift, bits) for term in pipeline.outputs]
        order = [
            index for index in (*range(len(self._lanes)), *self._adders) if index in self._copies
        ]
        signals = [signal for index in order for signal in self._copies[index].values()]
        signals.sort(key=lambda signal: (signal.stage, not signal.is_register))
        unread = [part for s in signals for part in _unread(s.name, s.bits, s.read)]
        for port in self._operands:
            unread += _unread(port.name, port.width, self._port_reads[port.name])
        cycles = pipeline.cycles + self._first_stage
        return AdderNetlist(self._operands, signals, outputs, bits, shift, cycles, unread)

    def _add(self, index: int) -> None:
        node, stage = self._nodes[index], self._pipeline.stage(index)
        (left, right), split = node.operands, node.split
        width = node.bits - split
        low = self._slice(left if right.shift else right, stage, 0, split) if split else None
        total = Adder(
            self._slice(left, stage, split, width, 1),
            self._slice(right, stage, split, width, right.sign),
            right.sign < 0,
            low,
            width,
        )
        is_register = index not in self._read_in_own_stage
        self._declare(index, stage + is_register, total, is_register).comment = self._comment(index)

    def _signal(self, index: int, stage: int) -> AdderWire:
        copies, bits = self._copies[index], self._nodes[index].bits
        if not copies:
            port, lane = self._lanes[index]
            self._port_reads[port.name] |= (1 << bits) - 1 << lane * port.bits
            source = Bits(port.name, port.width, 0, lane * port.bits, bits, 0)
            self._declare(index, 0, source, bool(self._first_stage))
        for later in range(max(copies) + 1, stage + 1):
            earlier = copies[later - 1]
            earlier.read = (1 << bits) - 1
            self._declare(index, later, Bits(earlier.name, bits, 0, 0, bits, 0), True)
        return copies[stage]

    def _declare(
        self, index: int, stage: int, source: Bits | Adder, is_register: bool
    ) -> AdderWire:
        number = stage + self._first_stage
        name = f"{self._names[index]}_s{number}"
        self._copies[index][stage] = AdderWire(
            name, self._nodes[index].bits, number, source, is_register
        )
        return self._copies[index][stage]

    def _slice(
        self, term: Term, stage: int, bottom: int, width: int, carry: int = 0
    ) -> Bits | ConstantBits:
        """Bits `bottom` and up of node << shift. An adder takes them with the sign `carry`."""
        node = self._nodes[term.node]
        zeros = min(width, max(0, term.shift - bottom))
        if node.is_constant or zeros == width:
            return ConstantBits((node.value.bias << term.shift >> bottom) % (1 << width), width)
        signal, start = self._signal(term.node, stage), max(0, bottom - term.shift)
        count = max(0, min(node.bits - start, width - zeros))
        signs = width - zeros - count
        mask = (1 << count) - 1 << start | bool(signs) << node.bits - 1
        signal.read |= mask
        signal.added |= mask * (carry > 0)
        signal.subtracted |= mask * (carry < 0)
        return Bits(signal.name, node.bits, signs, start, count, zeros)

    def _comment(self, index: int) -> str:
        node = self._nodes[index]
        if len(node.value.weights) <= _COMMENT_TERMS:
            return self._formula(node.value)
        constant = sum(
            t.sign * self._nodes[t.node].low << t.shift
            for t in node.operands
            if t.node not in self._names
        )
        weights: dict[int, int] = defaultdict(int)
        for operand, shift, sign in node.operands:
            if operand in self._names:
                weights[operand] += sign << shift
        return self._formula(WeightedSum(weights, constant))

    def _formula(self, row: WeightedSum) -> str:
        terms = [
            (weight, f"{abs(weight)} {self._names[index]}".removeprefix("1 "))
            for index, weight in sorted(row.weights.items())
        ]
        terms += [(row.bias, str(abs(row.bias)))] * bool(row.bias)
        text = " ".join(f"{'-' if value < 0 else '+'} {word}" for value, word in terms)
        return text.removeprefix("+ ") if text.startswith("+") else f"-{text[2:]}"


def _unread(name: str, bits: int, read: int) -> Iterator[Bits]:
    position, left = 0, ~read & (1 << bits) - 1
    while left:
        skipped = (left & -left).bit_length() - 1
        left >>= skipped
        count = (~left & left + 1).bit_length() - 1
        yield Bits(name, bits, 0, position + skipped, count, 0)
        position, left = position + skipped + count, left >> count
