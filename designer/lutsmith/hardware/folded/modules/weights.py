"""The ROM of a matrix-vector unit, and its address."""

from itertools import accumulate

from lutsmith.hardware.folded.engines import Engine
from lutsmith.hardware.folded.memories import Contents, packed, padded
from lutsmith.hardware.folded.netlist.expressions import TRUE, Constant, Expression, Net, either
from lutsmith.hardware.folded.pipeline import ROM_CYCLES, Pipeline, only
from lutsmith.hardware.folded.steps import Step


def weight_rom(module: Pipeline, engine: Engine) -> Net:
    """A tile a word, row after row. Of a complex tile, only the even columns."""
    work, tile, blocks = engine.work, engine.tile, {}
    for use, step in engine.stored.items():
        groups, chunks = engine.groups(step), engine.chunks(step)
        matrix = work.products[step].weights(work.words.graph.parameters)
        whole = padded(matrix, groups * tile.rows, chunks * tile.columns)
        tiles = whole.reshape(groups, tile.rows, chunks, tile.columns).swapaxes(1, 2)
        if engine.is_complex:
            tiles = tiles[..., ::2]
        blocks[use] = packed(tiles.reshape(groups * chunks, -1), work.weight_bits)
    contents = Contents(
        f"{module.path}_weights",
        engine.word_bits,
        [word for block in blocks.values() for word in block],
        any(work.words.writable_bits(matrix) for matrix, _ in blocks),
    )
    bases = dict(zip(blocks, accumulate(map(len, blocks.values()), initial=0), strict=False))
    starts = {
        step: bases[product.matrix, product.transposed and not engine.is_mirrored(step)]
        for step, product in work.products.items()
    }
    module.paragraph("A word of the ROM is a tile. They lie in the order of their use.")
    address = _address(module, engine, starts, contents.address_bits)
    data = module.net(f"weights_s{ROM_CYCLES - 1}", contents.bits)
    module.memories.read(module, "weights", contents, address, data)
    return module.register(f"weights_s{ROM_CYCLES}", data)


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
