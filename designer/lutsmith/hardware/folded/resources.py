"""What a folded core costs. Adders and registers are those of the datapath, without control."""

from lutsmith.hardware.folded.buffers import Buffer
from lutsmith.hardware.folded.datapath import Datapath
from lutsmith.hardware.folded.schedule import Plan

_CELLS_A_PRODUCT_BIT, _CONTROL_CELLS = 2.5, 300


def resources(plan: Plan, paths: list[Datapath], buffers: list[Buffer]) -> dict[str, int | float]:
    registers = sum(_matvec_registers(path) + _activation_registers(path) for path in paths)
    registers += sum(buffer.read.lanes * buffer.bits for buffer in buffers)
    registers += plan.input.lanes * plan.input.bits
    memory = sum(map(_rom_bits, paths)) + sum(b.depth * b.word_bits for b in buffers)
    return {
        "multipliers": plan.multipliers,
        "adders": sum(map(_adders, paths)),
        "tables": sum(path.tile.lanes for path in paths if path.tables),
        "register_bits": registers,
        "memory_bits": memory,
        "multiplier_utilisation": sum(map(_products, paths)) / (plan.multipliers * plan.interval),
        "engines": len(paths),
        "estimated_cells": registers + sum(map(_logic_cells, paths)),
    }


def _products(path: Datapath) -> int:
    """The multiplications that a vector needs; those of padding do not count."""
    total = 0
    for step in path.steps:
        layer = step.layer
        extra = sum(skip.multiplies and step.number in skip.gains for skip in path.skips)
        extra += bool(layer.table and layer.table.fraction_bits)
        total += layer.weights.size + extra * len(layer.weights)
    return total


def _adders(path: Datapath) -> int:
    row = path.tile.columns - 1 + path.accumulates
    lane = len(path.skips) + (path.bias_bits > 0) + (path.work.fraction_bits > 0)
    return path.tile.rows * row + path.tile.lanes * lane


def _logic_cells(path: Datapath) -> int:
    """With the multipliers made of logic, and the memories in block RAM."""
    product = path.work.weight_bits * path.operand_bits
    return (
        round(_CELLS_A_PRODUCT_BIT * path.tile.rows * path.tile.columns * product) + _CONTROL_CELLS
    )


def _rom_bits(path: Datapath) -> int:
    copies = (path.weights, 1), (path.biases, 1), (path.tables, path.tile.lanes)
    return sum(rom.width * rom.depth * count for rom, count in copies if rom)


def _matvec_registers(path: Datapath) -> int:
    row = sum(count * bits for count, bits in path.tree) + 2 * path.dot_bits
    row += path.tile.relays * path.tile.columns * (path.work.weight_bits + path.operand_bits)
    return path.weights.width + path.tile.columns * path.operand_bits + path.tile.rows * row


def _activation_registers(path: Datapath) -> int:
    sums = 2 + len(path.skips) + bool(path.skips or path.bias_bits)
    lane = sums * path.sum_bits + sum(skip.bits for skip in path.skips) + path.index_bits
    if path.tables:
        lane += path.tables.address_bits + path.result_bits
        lane += (path.work.activation_cycles - 9) * path.bypass_bits
        if fraction_bits := path.work.fraction_bits:
            lane += path.tables.width + 2 * path.entry_bits + 4 * fraction_bits
    return path.tile.lanes * lane + (path.biases.width if path.biases else path.bias_bits)
