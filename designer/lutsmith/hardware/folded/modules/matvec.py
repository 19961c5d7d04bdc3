"""The matrix-vector unit: a ROM of weights, an array of multipliers, and the rows' sums.

Its stages count from the cycle in which a chunk is issued.
"""

from itertools import accumulate

from lutsmith.hardware.folded.datapath import DOT_STAGE, READ_CYCLES
from lutsmith.hardware.folded.engines import Engine
from lutsmith.hardware.folded.memories import Contents, Memories, packed, padded
from lutsmith.hardware.folded.netlist.arithmetic import (
    adder_tree,
    count_bits,
    product,
    product_cycles,
)
from lutsmith.hardware.folded.netlist.blocks import Block
from lutsmith.hardware.folded.netlist.expressions import (
    FALSE,
    TRUE,
    Constant,
    Expression,
    Net,
    either,
    joined,
    quotient,
    remainder,
    times,
    zeros,
)
from lutsmith.hardware.folded.pipeline import ROM_CYCLES, Pipeline, Tags, only
from lutsmith.hardware.folded.steps import Step


def dot_bits(engine: Engine) -> int:
    work = engine.work
    sums = (work.words.signal(step.product or "") for step in work.products)
    return max(work.weight_bits, work.operand_bits, *sums)


def matvec_module(top: str, path: str, engine: Engine, tags: Tags, memories: Memories) -> Pipeline:
    work, tile, bits = engine.work, engine.tile, dot_bits(engine)
    copies = f", for each of {work.snapshots} snapshots" if work.snapshots > 1 else ""
    end = engine.delay + 1 + DOT_STAGE
    module = Pipeline(
        top,
        path,
        tags,
        memories,
        f"In every cycle, multiplies a tile of {tile.rows} x {tile.columns} weights by a chunk of "
        f"the operand{copies}, and adds up each row. The finished sums leave {tile.lanes} a cycle.",
        f"Weights have {work.weight_bits} bits, the operand {work.operand_bits}, and sums {bits}.",
        "Stages count from the cycle in which a chunk is issued.",
    )
    weights = _weights(module, engine)
    bus = module.input(f"operand_s{READ_CYCLES}", tile.columns * work.snapshots * work.operand_bits)
    values = module.register(f"operand_s{ROM_CYCLES}", bus)
    is_mirrored: Expression = FALSE
    if engine.mirrors and tile.rows > 1:
        flags = {step: TRUE if engine.is_mirrored(step) else FALSE for step in work.products}
        is_mirrored = _delayed(
            module, "is_mirrored", module.by_step(module, "is_mirrored", 1, flags), 1, ROM_CYCLES
        )
    restarts: Expression = TRUE
    if any(engine.chunks(step) > 1 for step in work.products):
        module.paragraph("A group's first chunk restarts the sums.")
        restarts = _delayed(module, "restarts", module.input("group_starts_s0"), 0, end - 2)

    module.paragraph()
    totals = module.net(f"totals_s{end - 1}", tile.rows * work.snapshots * bits)
    row, index = module.loop("row", tile.rows * work.snapshots)
    chunk = _chunk_sum(row, index, engine, (weights, values, is_mirrored))
    row.paragraph()
    total = row.state(f"total_s{end - 1}", bits)
    row.update(total, (TRUE, either(restarts, zeros(bits), total) + chunk.resized(bits)))
    row.count("adders", restarts != TRUE)
    row.drive(totals.field(index, bits), total)

    module.paragraph("The sums of a group wait here for their turn.")
    queue, width = module.state(f"queue_s{end}", totals.bits), totals.bits // tile.turns
    moved: Expression = totals
    if tile.turns > 1:
        unloads = _delayed(module, "unloads", module.input("group_ends_s0"), 0, end - 1)
        moved = either(
            unloads, totals, joined(totals.above(totals.bits - width), queue.above(width))
        )
    module.update(queue, (TRUE, moved))
    module.output(module.wire("dots", queue.part(0, width)))
    return module


def _delayed(block: Block, name: str, net: Net, first: int, last: int) -> Net:
    for stage in range(first + 1, last + 1):
        net = block.register(f"{name}_s{stage}", net)
    return net


def _weights(module: Pipeline, engine: Engine) -> Net:
    """A tile a word, in the order of use. Row r and column c are field r · columns + c."""
    work, tile, blocks = engine.work, engine.tile, {}
    for use, step in engine.stored.items():
        groups, chunks = engine.groups(step), engine.chunks(step)
        matrix = work.products[step].weights(work.words.graph.parameters)
        whole = padded(matrix, groups * tile.rows, chunks * tile.columns)
        tiles = whole.reshape(groups, tile.rows, chunks, tile.columns).swapaxes(1, 2)
        blocks[use] = packed(tiles.reshape(groups * chunks, -1), work.weight_bits)
    contents = Contents(
        f"{module.path}_weights",
        tile.rows * tile.columns * work.weight_bits,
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


def _chunk_sum(
    row: Block, index: Expression, engine: Engine, inputs: tuple[Net, Net, Expression]
) -> Expression:
    (weights, values, is_mirrored), work, columns = inputs, engine.work, engine.tile.columns
    number, snapshot = quotient(index, work.snapshots), remainder(index, work.snapshots)
    bits, start = dot_bits(engine), ROM_CYCLES + engine.relays
    stage = start + product_cycles(work.weight_bits, work.operand_bits)
    products = row.net(
        f"products_s{stage}", min(work.weight_bits + work.operand_bits, bits), columns
    )
    cell, column = row.loop("column", columns)
    weight = either(
        is_mirrored,
        weights.field(times(column, columns) + number, work.weight_bits),
        weights.field(times(number, columns) + column, work.weight_bits),
    )
    value = values.field(times(column, work.snapshots) + snapshot, work.operand_bits)
    if engine.relays:
        cell.paragraph("Registers near the multiplier. `keep` stops equal ones from being merged.")
        weight = cell.register(f"weight_s{start}", weight, is_signed=True)
        relay = cell.state(f"value_s{start}", value.bits, is_signed=True)
        value = cell.update(relay, (TRUE, value), is_kept=True)
    else:
        weight = cell.wire(f"weight_s{start}", weight, is_signed=True)
        value = cell.wire(f"value_s{start}", value, is_signed=True)
    cell.drive(products[column], product(cell, "product", stage, weight, value, bits))
    assert stage + count_bits(columns) + 2 == engine.delay + 1 + DOT_STAGE
    return adder_tree(row, products, stage, bits)
