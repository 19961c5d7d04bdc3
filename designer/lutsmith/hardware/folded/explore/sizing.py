"""The sizes that an engine may have, and what each costs."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice, takewhile
from math import isqrt, lcm

from lutsmith.hardware.arithmetic import ceil_div
from lutsmith.hardware.folded.schedule.buffers import plan_buffers
from lutsmith.hardware.folded.schedule.engines import Engine
from lutsmith.hardware.folded.schedule.lane_engines import TransformEngine
from lutsmith.hardware.folded.schedule.matrix_engine import MatrixEngine, MatrixWorkload, Tile
from lutsmith.hardware.folded.schedule.plan import Folding

# Rough prices, in multipliers. They settle the choice between tiles of about the same size.
_LOGIC_DISCOUNT = 0.6  # off a multiplier whose words are short
_ROW_PRICE = 0.15  # an accumulator and its output register
_BANK_PRICE = 0.15  # one value's width of the vector buffers
_UNIT_PRICE = 0.5 / 3  # one lane of a unit: of an adder, a saturation or a table
_MIRROR_PRICE = 0.05  # the multiplexer that gives a multiplier its weight of the transpose
_BLOCK_PRICE = 0.75  # a block RAM of weights; an ECP5-85F has three DSPs for four of them
_STACK_PRICE = 0.01  # a bit's multiplexer input where blocks are stacked, which slows the clock

_BLOCK_SHAPES = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))
_BLOCK_BITS = 18 * 1024
_LOGIC_ROM_BITS = 4096  # in logic, so many bits cost as much as a block RAM
_HEIGHTS_TRIED = 4


def best_engine(
    work: MatrixWorkload,
    cycles: int,
    fits: Callable[[MatrixEngine], bool] = lambda _: True,
    cost: Callable[[MatrixEngine], float] | None = None,
) -> MatrixEngine | None:
    """The cheapest that is busy for at most `cycles` and that `fits`. Any other `cost` than the
    price must also be at least the number of multipliers."""
    cost = cost or price
    best, least = None, float("inf")
    for family in families(work, cycles):
        affordable = takewhile(lambda engine: engine.front_multipliers < least, family)  # noqa: B023
        for engine in islice(filter(fits, affordable), _HEIGHTS_TRIED):
            if cost(engine) < least:
                best, least = engine, cost(engine)
    return best


def price(engine: Engine) -> float:
    lanes = sum(unit.beat.size for unit in engine.datapath.units.values())
    total = engine.multipliers + _UNIT_PRICE * lanes
    if isinstance(engine, TransformEngine):
        cost = engine.pipeline.cost
        pipeline = _UNIT_PRICE * cost.adders + _BLOCK_PRICE * cost.memory_bits / _BLOCK_BITS
        return total + engine.work.snapshots * pipeline
    if not isinstance(engine, MatrixEngine) or not engine.work.products:
        return total
    work, tile = engine.work, engine.tile
    banks = min(lcm(tile.lanes, tile.columns), max(columns for _, columns in work.sizes))
    total += work.snapshots * (_ROW_PRICE * tile.rows + _BANK_PRICE * banks)
    return total + _MIRROR_PRICE * engine.mirrors * engine.front_multipliers + _rom_price(engine)


def total_price(engines: Sequence[Engine]) -> float:
    """The price of a set of engines. Multipliers in logic get their discount only here: it is the
    same for every tile, and matters only in deciding which steps share an engine."""
    arrays = (engine for engine in engines if isinstance(engine, MatrixEngine))
    in_logic = sum(array.front_multipliers for array in arrays if array.multiplier.is_in_logic)
    return sum(map(price, engines)) - _LOGIC_DISCOUNT * in_logic


def buffers_price(plan: Folding) -> float:
    return _BLOCK_PRICE * sum(buffer.memory_bits for buffer in plan_buffers(plan)) / _BLOCK_BITS


def families(work: MatrixWorkload, cycles: int) -> Iterator[Iterator[MatrixEngine]]:
    """The engines that are busy for at most `cycles`, in series of rising height."""
    heights = even_cuts(rows for rows, _ in work.sizes)
    widths = even_cuts(columns for _, columns in work.sizes if columns) or [1]
    if work.is_complex:
        widths = sorted({*widths, *(columns + columns % 2 for columns in widths)})
    series = [(heights, partial(_oblong, work, columns)) for columns in widths]
    if work.two_way_matrices:
        sides = list(range(work.parts, max(heights[-1], widths[-1]) + 1, work.parts))
        series.append((sides, partial(_square, work)))
    for sizes, engine in series:
        first = bisect_left(sizes, True, key=lambda size: engine(size).busy_cycles <= cycles)
        yield (tall for tall in map(engine, sizes[first:]) if tall.busy_cycles <= cycles)


def _most_turns(work: MatrixWorkload, columns: int) -> int:
    """The most beats that a group may take: its sums must leave before the next group's are
    ready."""
    return min((ceil_div(length, columns) for _, length in work.sizes if length), default=1)


def _oblong(work: MatrixWorkload, columns: int, rows: int) -> MatrixEngine:
    lanes = work.parts * ceil_div(rows, _most_turns(work, columns) * work.parts)
    tile = Tile(lanes, ceil_div(rows, lanes), columns)
    return MatrixEngine(work, tile, is_complex=work.is_complex and columns % 2 == 0)


def _square(work: MatrixWorkload, side: int) -> MatrixEngine:
    fewest = work.parts * ceil_div(side, _most_turns(work, side) * work.parts)
    lanes = next(lanes for lanes in range(fewest, side + 1, work.parts) if side % lanes == 0)
    return MatrixEngine(work, Tile(lanes, side // lanes, side), mirrors=True)


def _rom_price(engine: MatrixEngine) -> float:
    """The price of the weights' ROM: in block RAMs, or in logic if that is cheaper."""
    depth, width = engine.stored_tiles, engine.tile_bits
    prices = [_BLOCK_PRICE * depth * width / _LOGIC_ROM_BITS]
    for words, bits in _BLOCK_SHAPES:
        stacked = ceil_div(depth, words)
        blocks = stacked * ceil_div(width, bits)
        prices.append(_BLOCK_PRICE * blocks + _STACK_PRICE * (stacked - 1) * width)
    return min(prices)


def even_cuts(lengths: Iterable[int]) -> list[int]:
    """The sizes that are the smallest to cover one of `lengths` in some number of pieces."""
    sizes: set[int] = set()
    for length in lengths:
        for small in range(1, min(isqrt(length) + 1, length) + 1):
            sizes |= {small, ceil_div(length, small)}
    return sorted(sizes)
