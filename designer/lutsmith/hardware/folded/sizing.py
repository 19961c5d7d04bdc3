"""Choosing the cheapest engine that gets through its layers in a given number of cycles."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from itertools import islice
from math import isqrt, lcm

from lutsmith.hardware.folded.engines import Engine, Tile, Workload, ceil_div

# Rough prices, in multipliers. They settle the choice between tiles of about the same size.
_ROW_PRICE = 0.15  # an accumulator and its output register
_BANK_PRICE = 0.15  # one value's width of the vector buffers
_LANE_PRICE = 0.5  # shift, saturation and a copy of the tables
_BLOCK_PRICE = 0.5  # a block RAM of weights
_STACK_PRICE = 0.01  # a bit's multiplexer input where blocks are stacked, which slows the clock

_BLOCK_SHAPES = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
_HEIGHTS_TRIED = 4


def cheapest_engine(work: Workload, interval: int, *, serial: bool = False) -> Engine | None:
    """With `serial`, the interval must also cover the waits between the engine's layers."""
    return min(_candidates(work, interval, serial), key=price, default=None)


def price(engine: Engine) -> float:
    tile = engine.tile
    logic = _ROW_PRICE * tile.rows + _LANE_PRICE * tile.lanes
    banks = min(lcm(tile.lanes, tile.columns), max(shape[1] for shape in engine.work.shapes))
    return engine.multipliers + logic + _BANK_PRICE * banks + _rom_price(engine)


def _rom_price(engine: Engine) -> float:
    """Of the block RAMs that the weights fill. A shallow ROM is made of logic instead."""
    depth = engine.weight_words
    width = engine.tile.rows * engine.tile.columns * engine.work.weight_bits
    prices = [_BLOCK_PRICE * depth * width / 4096]
    for words, bits in _BLOCK_SHAPES:
        stacked = ceil_div(depth, words)
        blocks = stacked * ceil_div(width, bits)
        prices.append(_BLOCK_PRICE * blocks + _STACK_PRICE * (stacked - 1) * width)
    return min(prices)


def _candidates(work: Workload, interval: int, serial: bool) -> Iterator[Engine]:
    heights = _even_cuts(shape[0] for shape in work.shapes)
    for columns in _even_cuts(shape[1] for shape in work.shapes):
        fitting = _fitting(work, interval, heights, columns)
        if serial:
            fitting = (engine for engine in fitting if engine.serial_cycles <= interval)
        yield from islice(fitting, _HEIGHTS_TRIED)


def _fitting(work: Workload, interval: int, heights: list[int], columns: int) -> Iterator[Engine]:
    """The engines of this width that are fast enough, lowest first."""
    # One group's sums must have left before the next group's are finished.
    most_turns = min(ceil_div(shape[1], columns) for shape in work.shapes)

    def engine(rows: int) -> Engine:
        lanes = ceil_div(rows, most_turns)
        return Engine(work, Tile(lanes, ceil_div(rows, lanes), columns))

    first = bisect_left(heights, True, key=lambda rows: engine(rows).busy_cycles <= interval)
    return (tall for tall in map(engine, heights[first:]) if tall.busy_cycles <= interval)


def _even_cuts(lengths: Iterable[int]) -> list[int]:
    """The sizes that are the smallest to cover one of `lengths` in some number of pieces."""
    sizes: set[int] = set()
    for length in lengths:
        for small in range(1, min(isqrt(length) + 1, length) + 1):
            sizes |= {small, ceil_div(length, small)}
    return sorted(sizes)
