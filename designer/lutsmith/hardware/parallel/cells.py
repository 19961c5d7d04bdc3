"""The iCE40 logic cells that a netlist takes: a LUT, a carry and a flip-flop each."""

from collections import defaultdict

from lutsmith.hardware.parallel.adder_netlist import Adder, AdderNetlist, Bits, ConstantBits


def netlist_cells(netlist: AdderNetlist) -> int:
    """Counts the cells back from the outputs, since synthesis removes the bits that reach none."""
    live: dict[str, int] = defaultdict(int)

    def mark(operand: Bits | ConstantBits | None, wanted: int) -> None:
        if isinstance(operand, Bits):
            wanted >>= operand.zeros
            live[operand.name] |= (wanted & (1 << operand.count) - 1) << operand.bottom
            if operand.signs and wanted >> operand.count:
                live[operand.name] |= 1 << operand.whole - 1

    for output in netlist.outputs:
        mark(output, -1)
    cells = 0
    for signal in reversed(netlist.signals):
        wanted, source = live[signal.name], signal.source
        if isinstance(source, Adder):
            split = signal.bits - source.bits
            low = wanted & (1 << split) - 1
            chain = (wanted >> split).bit_length()
            cells += chain + signal.is_register * low.bit_count()
            mark(source.low, low)
            mark(source.left, (1 << chain) - 1)
            mark(source.right, (1 << chain) - 1)
        else:
            cells += signal.is_register * wanted.bit_count()
            mark(source, wanted)
        # A bit that carry chains need both ways up takes an inverter.
        inverts_freely = signal.is_register or isinstance(source, Adder)
        cells += (signal.subtracted & (signal.added if inverts_freely else -1)).bit_count()
    return cells
