"""lutsmith_transform against the golden model, and against what TransformPipeline says of it."""

import json
from collections import Counter

import numpy as np
import pytest

from lutsmith.graph.builder import INPUT
from lutsmith.graph.shapes import Shape
from lutsmith.graph.transforms.analysis import extreme_operands
from lutsmith.hardware.transform_pipeline import TransformPipeline
from tests.graph.transforms import FORMS, integer_transform, word_bounds
from tests.hardware.library.harness import Script, packed, simulated, write_sources
from tests.support import needs, run

# Each is a place in FORMS, the size, lanes, parts, operand bits, word bits and fraction bits.
CASES = [
    (0, 2, 1, 2, 8, 8, 0),
    (3, 4, 4, 2, 9, 6, 0),
    (0, 8, 1, 2, 2, 2, 2),
    (1, 8, 2, 2, 6, 9, 5),
    (2, 16, 2, 2, 32, 32, 24),
    (3, 32, 4, 2, 16, 16, 16),
    (0, 16, 16, 2, 7, 7, 6),
    (1, 64, 2, 2, 40, 12, 8),
    (0, 256, 1, 2, 16, 16, 12),
    (3, 512, 2, 2, 12, 16, 14),
    (4, 2, 2, 1, 5, 8, 0),
    (4, 128, 1, 1, 12, 10, 0),
    (5, 32, 4, 2, 8, 10, 0),
]


def pipeline_of(case):
    form, size, lanes, parts, operand_bits, bits, fraction_bits = case
    transform, tables = integer_transform(FORMS[form], size, bits, fraction_bits)
    return TransformPipeline(transform, Shape(1, size, parts), operand_bits, lanes), tables


def operands_for(pipeline, rng):
    """Noise that seldom saturates, and extreme operands; fewer of them for a long transform."""
    bounds = word_bounds(pipeline.shape, pipeline.operand_bits)
    extremes = np.concatenate(list(extreme_operands(pipeline.transform, bounds)), axis=3)
    count = min(16, max(2, 1024 // pipeline.shape.entries))
    level = 2 ** max(1, min(pipeline.operand_bits, pipeline.transform.bits) - 2)
    noise = rng.integers(-level, level, (*pipeline.shape, count))
    return np.concatenate([noise, rng.permutation(extremes, axis=3)[..., :count]], axis=3)


@needs("iverilog")
@simulated("transform", CASES)
def test_it_streams_the_golden_models_bits_at_the_stated_latency(*case):
    (pipeline, tables), rng = pipeline_of(case), np.random.default_rng(0)
    operands = operands_for(pipeline, rng)
    results = pipeline.transform.integer({INPUT: operands}, tables)

    def cycles(signal, vector, width):
        return [packed(row, width) for row in signal[..., vector].reshape(pipeline.interval, -1)]

    # A transform and a half are cut off by a reset. Then come gaps of 0, 1, and any length.
    given = [None, *cycles(operands, 0, pipeline.operand_bits) * 2]
    given[len(given) - pipeline.interval // 2 :] = [None]
    resets, wanted = (0, len(given) - 1), [None] * (len(given) + pipeline.latency)
    for vector in range(operands.shape[3]):
        gap = [None] * [0, 1, int(rng.integers(pipeline.interval + 9))][vector % 3]
        given += cycles(operands, vector, pipeline.operand_bits) + gap
        wanted += cycles(results, vector, pipeline.transform.bits) + gap
    given, wanted = given + [None] * (pipeline.latency + 4), wanted + [None] * 4
    junk = cycles(operands, -1, pipeline.operand_bits)[0]
    inputs = {
        "rst": [int(cycle in resets) for cycle in range(len(given))],
        "in_valid": [int(word is not None) for word in given],
        "in_data": [junk if word is None else word for word in given],
    }
    roms = [
        (slot * pipeline.rom_address_bits, slot * pipeline.rom_word_bits, words.tolist())
        for slot, words in pipeline.roms(tables)
    ]
    seen = yield Script(pipeline.parameters, inputs, ["out_valid", "out_data"], roms)
    start = resets[1] + 1
    assert seen["out_valid"][start:] == [int(word is not None) for word in wanted[start:]]
    valid_data = [data if valid else None for valid, data in zip(*seen.values(), strict=True)]
    assert valid_data[start:] == wanted[start:]


@needs("verilator", "iverilog")
@pytest.mark.parametrize("case", [CASES[at] for at in (0, 2, 3, 6, 7, 9, 10)], ids=str)
def test_the_linters_find_nothing(tmp_path, case):
    parameters, top = pipeline_of(case)[0].parameters.items(), "lutsmith_transform"
    sources = write_sources(tmp_path, "transform")
    settings = [f"-G{name}={value}" for name, value in parameters]
    run("verilator", "--lint-only", "-Wall", "--top-module", top, *settings, *sources, cwd=tmp_path)
    settings = [f"-P{top}.{name}={value}" for name, value in parameters]
    assert not run("iverilog", "-g2001", "-Wall", "-s", top, *settings, *sources, cwd=tmp_path)


@needs("yosys")
@pytest.mark.parametrize("case", [CASES[3], CASES[8], CASES[12]], ids=str)
def test_the_cost_is_what_yosys_finds(tmp_path, case):
    pipeline, tables = pipeline_of(case)
    settings = " ".join(f"-set {name} {value}" for name, value in pipeline.parameters.items())
    script = f"chparam {settings} lutsmith_transform; hierarchy -top lutsmith_transform; "
    script += "proc; flatten; opt_expr; opt_clean; write_json cells.json"
    run("yosys", "-q", "-p", script, *write_sources(tmp_path, "transform"), cwd=tmp_path)
    (module,) = json.loads((tmp_path / "cells.json").read_text())["modules"].values()
    counts, bits = Counter(), Counter()
    for name, cell in module["cells"].items():
        if "control" not in name:
            counts[cell["type"]] += 1
            bits[cell["type"]] += len(cell["connections"].get("Q", ()))
    memories, cost = module.get("memories", {}).values(), pipeline.cost
    assert cost.multipliers == counts["$mul"]
    assert cost.ram_bits == sum(memory["width"] * memory["size"] for memory in memories)
    assert cost.rom_bits == pipeline.rom_word_bits * sum(
        len(r.words) for r in pipeline.roms(tables)
    )
    # Yosys also finds the RAMs' address counters, and the registers inside the RAMs.
    adders = counts["$add"] + counts["$sub"] + counts["$neg"]
    assert cost.adders == adders - 2 * len(memories)
    inside = sum(memory["width"] + memory["size"].bit_length() for memory in memories)
    assert cost.register_bits == pytest.approx(bits["$dff"] - inside, rel=0.03)


@pytest.mark.parametrize("lanes", [0, 3, 16])
def test_lanes_must_be_a_power_of_two_up_to_the_size(lanes):
    with pytest.raises(ValueError, match="a power of two up to 8"):
        pipeline_of((0, 8, lanes, 2, 8, 8, 6))
