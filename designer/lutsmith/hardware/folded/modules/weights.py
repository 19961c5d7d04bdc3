"""The ROM of a matrix-vector unit, and its address."""

from itertools import accumulate

import numpy as np

from lutsmith.hardware.folded.engines import Engine
from lutsmith.hardware.folded.memories import Contents, packed, padded
from lutsmith.hardware.folded.netlist.arithmetic import ceil_div, count_bits
from lutsmith.hardware.folded.netlist.expressions import TRUE, Constant, Expression, Net, either
from lutsmith.hardware.folded.pipeline import ROM_CYCLES, Pipeline, only
from lutsmith.hardware.folded.steps import Step


def weight_rom(module: Pipeline, engine: Engine) -> Net:
    """Gives a tile, row after row. Of a complex tile, only the even columns."""
    work, tile, blocks = engine.work, engine.tile, {}
    for use, step in engine.stored.items():
        groups, chunks = engine.groups(step), engine.chunks(step)
        matrix = work.products[step].weights(work.words.graph.parameters)
        whole = padded(matrix, groups * tile.rows, chunks * tile.columns)
        tiles = whole.reshape(groups, tile.rows, chunks, tile.columns).swapaxes(1, 2)
        if engine.is_complex:
            tiles = tiles[..., ::2]
        blocks[use] = tiles.reshape(groups * chunks, -1)
    count, every = engine.tiles_a_word, np.concatenate(list(blocks.values()))
    depth = ceil_div(len(every), count)
    words = packed(
        padded(every, depth * count, every.shape[1]).reshape(depth, -1), work.weight_bits
    )
    contents = Contents(f"{module.path}_weights", count * engine.tile_bits, words, work.is_writable)
    bases = dict(zip(blocks, accumulate(map(len, blocks.values()), initial=0), strict=False))
    starts = {
        step: bases[product.matrix, product.transposed and not engine.is_mirrored(step)]
        for step, product in work.products.items()
    }
    held, low_bits = f"{count} tiles" if count > 1 else "a tile", count_bits(count)
    module.paragraph(f"A word of the ROM is {held}. They lie in the order of their use.")
    address = _address(module, engine, starts, contents.address_bits + low_bits)
    data = module.net(f"weights_s{ROM_CYCLES - 1}", contents.bits)
    module.memories.read(module, "weights", contents, address.above(low_bits), data)
    word = module.register(f"weights_s{ROM_CYCLES}", data)
    return _chosen_tile(module, word, address.part(0, low_bits)) if count > 1 else word


def _chosen_tile(module: Pipeline, word: Net, choice: Expression) -> Net:
    module.paragraph("Choosing the tile takes a cycle of its own, since the ROM spans many blocks.")
    count = 1 << choice.bits
    choice = module.delayed("choice", choice, 1, ROM_CYCLES)
    tiles = module.net(f"tiles_s{ROM_CYCLES}", word.bits // count, count)
    each, index = module.loop("tile", count)
    each.drive(tiles[index], word.field(index, tiles.bits))
    return module.register(f"tile_s{ROM_CYCLES + 1}", tiles[choice])


def _address(module: Pipeline, engine: Engine, starts: dict[Step, int], bits: int) -> Net:
    """A transpose goes down each column of its matrix's tiles, and then to the top of the next."""

    def now(name: str, values: dict[Step, int]) -> Expression:
        choices = {step: Constant(bits, value % (1 << bits)) for step, value in values.items()}
        return only(choices) or module.selection(
            f"{name}_s0", bits, module.tags.cases(module.tag("step", 0), choices)
        )

    down = {step: engine.groups(step) if engine.is_mirrored(step) else 1 for step in starts}
    across = {
        step: 1 - (engine.chunks(step) - 1) * down[step] if engine.is_mirrored(step) else 1
        for step in starts
    }
    stride = now("chunk_stride", down)
    if across != down:
        stride = either(module.input("group_starts_s0"), now("group_stride", across), stride)
    address = module.state("address_s1", bits)
    first = module.input("step_starts_s0"), now("first_address", starts)
    return module.update(address, first, (TRUE, address + stride))
