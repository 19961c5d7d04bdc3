"""The logic that an adder graph takes."""

from collections import Counter, defaultdict
from typing import NamedTuple

from lutsmith.hardware.estimates.parts import Parts, carry_chain, delay_line, logic
from lutsmith.hardware.parallel.adder_netlist import (
    Adder,
    AdderNetlist,
    AdderWire,
    Bits,
    ConstantBits,
)


class _LiveBits(NamedTuple):
    """Those of one signal that reach an output. Synthesis removes the others."""

    signal: AdderWire
    chain: int  # of its carry chain
    copied: int  # that it takes from an operand as they are


def netlist_cells(netlist: AdderNetlist) -> int:
    """iCE40 logic cells, of a LUT, a carry and a flip-flop each."""
    return sum(
        chain + signal.is_register * copied + _inverters(signal)
        for signal, chain, copied in _live_bits(netlist)
    )


def netlist_parts(netlist: AdderNetlist) -> Parts:
    live, parts = _live_bits(netlist), Parts()
    readers = Counter(operand.name for signal in netlist.signals for operand in _operands(signal))
    # How many more registers follow each one, in a line that nothing else reads.
    lines = dict.fromkeys((signal.name for signal in netlist.signals), 0)
    for signal, chain, copied in live:
        source, line = signal.source, lines[signal.name] + signal.is_register
        parts += carry_chain(chain) + logic(
            inverter=_inverters(signal), inverted_sum=signal.is_inverted * chain
        )
        if isinstance(source, Bits) and readers[source.name] == 1 and source.name in lines:
            lines[source.name] = line
        else:
            parts += logic(register=signal.is_register * chain) + delay_line(copied, line)
            parts += delay_line(chain, line - signal.is_register)
    return parts


def _operands(signal: AdderWire) -> list[Bits]:
    source = signal.source
    both = (source.left, source.right) if isinstance(source, Adder) else (source,)
    return [operand for operand in both if isinstance(operand, Bits)]


def _inverters(signal: AdderWire) -> int:
    """A bit that carry chains need both ways up takes an inverter."""
    inverts_freely = signal.is_register or isinstance(signal.source, Adder)
    return (signal.subtracted & (signal.added if inverts_freely else -1)).bit_count()


def _live_bits(netlist: AdderNetlist) -> list[_LiveBits]:
    """From the outputs back."""
    live: dict[str, int] = defaultdict(int)

    def mark(operand: Bits | ConstantBits | None, wanted: int) -> None:
        if isinstance(operand, Bits):
            wanted >>= operand.zeros
            live[operand.name] |= (wanted & (1 << operand.count) - 1) << operand.bottom
            if operand.signs and wanted >> operand.count:
                live[operand.name] |= 1 << operand.whole - 1

    for output in netlist.outputs:
        mark(output, -1)
    found = []
    for signal in reversed(netlist.signals):
        wanted, source = live[signal.name], signal.source
        if isinstance(source, Adder):
            split = signal.bits - source.bits
            low = wanted & (1 << split) - 1
            chain = (wanted >> split).bit_length()
            found.append(_LiveBits(signal, chain, low.bit_count()))
            mark(source.low, low)
            mark(source.left, (1 << chain) - 1)
            mark(source.right, (1 << chain) - 1)
        else:
            found.append(_LiveBits(signal, 0, wanted.bit_count()))
            mark(source, wanted)
    return found
