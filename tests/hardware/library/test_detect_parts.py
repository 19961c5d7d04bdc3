"""The small modules that a list of detections is made of."""

from random import Random

from tests.hardware.library.cycles import Timeline, buses, levels, pipelined, signed_rows, wrapped
from tests.hardware.library.harness import simulated
from tests.support import needs

pytestmark = needs("iverilog")


@simulated("peak", [(0, 1), (1, 1), (1, 3), (3, 66)])
def test_peak(reach, width):
    rows = [wrapped(row, width) for row in signed_rows(Random(0), width, 2 * reach + 1, 60)]
    are_peaks = [sum(key >= row[reach] for key in row) == 1 for row in rows]
    assert any(are_peaks)
    yield from pipelined(
        {"REACH": reach, "WIDTH": width},
        {"keys": (0, buses(rows, width))},
        {"is_peak": (0, are_peaks)},
    )


@simulated("energy", [(1, 1, 0), (1, 5, 1), (2, 2, 0), (3, 4, 0), (6, 34, 0)])
def test_energy(values, bits, magnitude):
    rows = signed_rows(Random(0), bits, values)
    energies = [abs(row[0]) if magnitude else sum(value**2 for value in row) for row in rows]
    yield from pipelined(
        {"VALUES": values, "BITS": bits, "MAGNITUDE": magnitude},
        {"values": (0, buses(rows, bits))},
        {"energy": (1 + levels(values), energies)},
        stalls=True,
    )


@simulated("merge", [(1, 1, 1), (1, 2, 3), (2, 2, 2), (4, 8, 4), (4, 4, 66)])
def test_merge(size, kept, key_bits):
    """Equal keys may leave in either order, so a record's two other bits follow from its key."""
    keys = [wrapped(row, key_bits) for row in signed_rows(Random(0), key_bits, 2 * size)]
    rows = [[4 * key + ~key % 4 for key in row] for row in keys]
    given = [sorted(row[:size])[::-1] + sorted(row[size:])[::-1] for row in rows]
    merged = [sorted(row, reverse=True)[:kept] for row in rows]
    yield from pipelined(
        {"SIZE": size, "KEPT": kept, "WIDTH": key_bits + 2, "KEY_BITS": key_bits},
        {"in": (0, buses(given, key_bits + 2))},
        {"out": (1 + levels(size), buses(merged, key_bits + 2))},
        stalls=True,
    )


@simulated("pacer", [(1, 1), (1, 3), (4, 1), (3, 2), (5, 3)])
def test_pacer(items, turns):
    line, length = Timeline(), items * turns
    line.reset()
    for idle_cycles, cycles in ((1, length), (3, length // 2 + 1), (1, length), (1, length)):
        for _ in range(idle_cycles):
            line.expect(busy=0, last_turn=0)
            line.tick()
        line.give(-1, start=1)
        for cycle in range(cycles):
            item, turn = divmod(cycle, turns)
            line.expect(busy=1, item=item, last_item=item == items - 1)
            line.expect(first_turn=turn == 0, last_turn=turn == turns - 1)
            line.tick()
        if cycles < length:
            line.reset()
    yield from line.checked({"ITEMS": items, "TURNS": turns})
