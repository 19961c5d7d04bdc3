"""The contents of an engine's ROMs, as files for $readmemh."""

from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from lutsmith.arrays import AnyArray
from lutsmith.fixedpoint.design import Table
from lutsmith.fixedpoint.formats import signed_bits
from lutsmith.hardware.folded.engines import Engine, ceil_div, count_bits

Bits = NDArray[np.uint8]  # one word a row, least significant bit first


@dataclass(frozen=True)
class Rom:
    width: int
    depth: int
    bases: dict[int, int]  # each layer's first address
    texts: tuple[str, ...]  # one file, or one a lane

    @property
    def address_bits(self) -> int:
        return max(1, count_bits(self.depth))


def weight_rom(engine: Engine) -> Rom:
    """A tile a word, in the order of use; row r and column c are field r · columns + c."""
    tile, blocks = engine.tile, {}
    for matrix in engine.work.matrices:
        groups, chunks = tile.groups(matrix.shape), tile.chunks(matrix.shape)
        padded = _padded(matrix, groups * tile.rows, chunks * tile.columns)
        tiles = padded.reshape(groups, tile.rows, chunks, tile.columns).swapaxes(1, 2)
        blocks[id(matrix)] = _bits(tiles.reshape(groups * chunks, -1), engine.work.weight_bits)
    return _rom([blocks], {n: id(layer.weights) for n, layer in engine.work.layers.items()})


def bias_rom(engine: Engine, bits: int) -> Rom | None:
    """A beat a word. None if each layer has one bias for all its rows."""
    layers, lanes = engine.work.layers, engine.tile.lanes
    if all((layer.bias == layer.bias[0]).all() for layer in layers.values()):
        return None
    blocks = {}
    for number, layer in layers.items():
        padded = _padded(layer.bias[None], 1, ceil_div(len(layer.bias), lanes) * lanes)
        blocks[number] = _bits(padded.reshape(-1, lanes), bits)
    return _rom([blocks], {number: number for number in layers})


def rise_bits(tables: list[Table]) -> int:
    """The width of the step from an interpolated entry to the next; 0 if there is none."""
    rises = [np.diff(table.entries) for table in tables if table.fraction_bits]
    return max((max(2, signed_bits(rise.min(), rise.max())) for rise in rises), default=0)


def table_rom(engine: Engine, entry_bits: int) -> Rom | None:
    """An entry a word, with its rise above it. A lane holds the tables of the rows it serves."""
    tables = {number: layer.table for number, layer in engine.work.layers.items() if layer.table}
    if not tables:
        return None
    # Longest first, so that each starts at a multiple of its length.
    ordered = sorted(tables.values(), key=lambda table: -table.address_bits)
    lanes = engine.tile.lanes if any(len(table.entries) > 1 for table in ordered) else 1
    widths = entry_bits, rise_bits(ordered)
    files = [
        {id(table): _table_words(table, lane, lanes, *widths) for table in ordered}
        for lane in range(lanes)
    ]
    return _rom(files, {number: id(table) for number, table in tables.items()})


def _table_words(table: Table, lane: int, lanes: int, entry_bits: int, rise_bits: int) -> Bits:
    entries, length = table.entries, 1 << table.address_bits
    if len(entries) > 1:
        entries = _padded(entries[lane::lanes], ceil_div(len(entries), lanes), entries.shape[1])
    rises = np.diff(entries) if table.fraction_bits else np.zeros_like(entries)
    # Rolled into two's-complement order, so that an index is its own address.
    fields = [
        _bits(np.roll(values[:, :length], length // 2, axis=1).reshape(-1, 1), bits)
        for values, bits in ((entries, entry_bits), (rises, rise_bits))
    ]
    return np.hstack(fields)


def _rom(files: list[dict[int, Bits]], keys: dict[int, int]) -> Rom:
    """Join each file's blocks. `keys` names the block of each layer."""
    blocks = files[0]
    *starts, depth = accumulate(map(len, blocks.values()), initial=0)
    bases = dict(zip(blocks, starts, strict=True))
    width = next(iter(blocks.values())).shape[1]
    texts = tuple("".join(map(_hexadecimal, file.values())) for file in files)
    return Rom(width, depth, {number: bases[key] for number, key in keys.items()}, texts)


def _padded(values: AnyArray, rows: int, columns: int) -> AnyArray:
    padded = np.zeros((rows, columns), dtype=values.dtype)
    padded[: values.shape[0], : values.shape[1]] = values
    return padded


def _bits(fields: AnyArray, bits: int) -> Bits:
    planes = np.empty((*fields.shape, bits), dtype=np.uint8)
    for bit in range(bits):
        planes[..., bit] = (fields >> bit) & 1
    return planes.reshape(len(fields), -1)


def _hexadecimal(words: Bits) -> str:
    digits = ceil_div(words.shape[1], 4)
    octets = np.packbits(words, axis=1, bitorder="little")[:, ::-1]
    text, step = octets.tobytes().hex(), 2 * octets.shape[1]
    return "".join(f"{text[end - digits : end]}\n" for end in range(step, len(text) + 1, step))
