"""The folded Verilog in simulators, linters and Yosys."""

import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lutsmith.graph.operations import Input
from lutsmith.hardware.folded.emit import folded_circuit
from lutsmith.hardware.folded.explore.search import plan
from lutsmith.spec.model import HardwareSpec
from tests.designs import (
    adaptives,
    any_design,
    cascades,
    chains,
    graphs,
    random_adaptive,
    random_design,
)
from tests.hardware.scripts import Script, assert_matches, words
from tests.support import assert_linters_are_silent, assert_verified, needs, run, write_rtl


@st.composite
def foldings(draw, designs, least_interval=2):
    design = draw(designs)
    sides = design.input_values, design.output_values
    lanes = [draw(st.none() | st.integers(1, values)) for values in sides]
    beats = max(-(-values // (count or values)) for values, count in zip(sides, lanes, strict=True))
    hardware = HardwareSpec(
        interval=max(least_interval, beats) + draw(st.integers(0, 8) | st.integers(0, 120)),
        input_lanes=lanes[0],
        output_lanes=lanes[1],
        framing=draw(st.sampled_from(["tlast", "count"])),
        memories=draw(st.sampled_from(["file", "inline"])),
    )
    return replace(design, hardware=hardware)


def complex_design(**options):
    design = random_adaptive(parts=2, bits=12, weight_bits=8, **options)
    real, imaginary = (
        np.clip(design.graph.parameters["shared.sensing"][::2], -127, 127)
        .reshape(-1, design.graph.shapes[design.graph.output].entries, 2)
        .transpose(2, 0, 1)
    )
    matrix = np.kron(real, [[1, 0], [0, 1]]) + np.kron(imaginary, [[0, -1], [1, 0]])
    return replace(design, graph=design.graph.with_parameters({"shared.sensing": matrix}))


@pytest.mark.parametrize(
    "designs",
    [cascades, chains, adaptives, graphs],
    ids=["cascades", "chains", "adaptives", "graphs"],
)
@settings(max_examples=12)
@given(data=st.data())
def test_every_folding_has_the_golden_bits_and_its_stated_timing(designs, data):
    design = data.draw(foldings(designs))
    assert_matches(design, folded_circuit(design))


@settings(max_examples=4)
@given(foldings(cascades | graphs))
def test_foldings_pass_the_regression_with_its_stalls_and_resets(design):
    assert_verified(design)


@pytest.mark.parametrize("lanes", [None, 2, 3, 7, 12])
def test_a_beat_may_hold_values_of_several_snapshots(lanes):
    ports = {"input_lanes": lanes, "output_lanes": lanes}
    design = random_adaptive(inputs=4, outputs=6, snapshots=3, stages=1, interval=9, **ports)
    assert_matches(design, folded_circuit(design))


def test_a_wide_array_has_registers_near_its_multipliers():
    design = random_design(inputs=21, outputs=26, per_output=True, interval=2)
    assert plan(design).engines[0].relays
    assert_matches(design, folded_circuit(design))


@pytest.mark.parametrize("interval", [200, 300])
def test_a_transpose_is_read_from_the_words_of_its_matrix(interval):
    design = random_adaptive(inputs=23, outputs=34, weight_bits=30, interval=interval)
    assert any(engine.mirrors and engine.tile.rows > 1 for engine in plan(design).engines)
    assert_matches(design, folded_circuit(design), count=2)


@pytest.mark.parametrize(
    ("design", "tiles"),
    [
        (lambda: random_design(inputs=41, outputs=51, interval=2100), 2),
        (lambda: random_design(inputs=71, outputs=73, interval=5200, memories="inline"), 4),
        (lambda: random_adaptive(inputs=43, outputs=49, stages=2, interval=20_000), 2),
        (lambda: complex_design(inputs=43, outputs=49, stages=2, interval=20_000), 4),
    ],
    ids=["file", "inline", "transposed", "complex"],
)
def test_a_deep_rom_holds_several_tiles_in_a_word(design, tiles):
    circuit = folded_circuit(design := design())
    assert max(engine.tiles_a_word for engine in plan(design).engines) == tiles
    assert max(len(rom.words) for rom in circuit.roms) <= 2048
    assert_matches(design, circuit, count=2)


@pytest.mark.parametrize(("snapshots", "interval"), [(1, 3), (2, 8), (1, 60)])
def test_a_complex_product_takes_three_multipliers(snapshots, interval):
    design = complex_design(inputs=3, outputs=5, snapshots=snapshots, interval=interval)
    arrays = [engine for engine in plan(design).engines if engine.work.products]
    assert all(
        4 * e.front_multipliers == 3 * e.work.snapshots * e.tile.rows * e.tile.columns
        for e in arrays
    )
    assert_matches(design, folded_circuit(design))


@pytest.mark.parametrize(("bound", "interval"), [(150, None), (260, None), (300, 40)])
def test_a_core_meets_its_bound_on_latency(bound, interval):
    design = random_adaptive(inputs=6, outputs=12, latency=bound, interval=interval)
    circuit = folded_circuit(design)
    assert circuit.core.latency_cycles <= bound
    assert_matches(design, circuit)


@pytest.mark.parametrize("coding", ["signed", "unsigned", "offset_binary"])
def test_the_ends_of_each_input_coding_are_read_rightly(coding):
    design = random_design(coding=coding, interval=4, stream_bits=64)
    assert design.graph.of_kind(Input)[design.graph.input].coding == coding
    ends = np.random.default_rng(0).choice(design.input.code_range, (5, design.input_values))
    assert_matches(replace(design, samples=ends), folded_circuit(design))


def test_counted_vectors_carry_their_own_tlast():
    design = random_design(interval=4, framing="count", output_lanes=2)
    circuit, vectors, lasts = folded_circuit(design), design.samples[:7], [0, 0, 1, 1, 0, 1, 0]
    beats = Script(circuit).offer(vectors, lasts).drain(7).run()["beat"]
    assert [word for word, _, _ in beats] == words(circuit.core.output, design.evaluate(vectors))
    assert [last for _, last, _ in beats] == [flag for last in lasts for flag in (0, 0, last)]


def test_inline_memories_need_no_file_and_no_initial_block():
    design = random_design(inputs=20, outputs=30, per_output=True, interval=600, memories="inline")
    circuit = folded_circuit(design)
    assert max(len(rom.words) for rom in circuit.roms) > 2 * 256
    assert all(name.endswith(".v") and "initial" not in text for name, text in circuit.rtl.items())
    assert_matches(design, circuit, count=2)


def test_a_missing_memory_file_ends_the_simulation_with_an_error(tmp_path):
    sources = write_rtl(random_design(interval=9), tmp_path)
    (missing,) = tmp_path.glob("*weights.hex")
    missing.unlink()
    run("iverilog", "-g2001", *sources, cwd=tmp_path)
    job = subprocess.run(
        ["vvp", "a.out"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert job.returncode != 0
    assert f"cannot open ./{missing.name}; set MEMORY_DIR of core" in job.stdout


@pytest.mark.parametrize("guard", [r"`ifndef SYNTHESIS.*?`endif\n`endif", "translate_off.*?_on"])
def test_either_guard_alone_hides_what_is_only_for_simulation(guard, tmp_path):
    text = folded_circuit(random_design(interval=9)).rtl["core_rom.v"]
    synthesised = re.sub(guard, "", text, flags=re.DOTALL)
    assert set(re.findall(r"\$\w+", synthesised)) == {"$clog2", "$readmemh"}
    (tmp_path / "rom.v").write_text(synthesised)
    assert run("iverilog", "-g2001", "-t", "null", "rom.v", cwd=tmp_path) == ""


@pytest.mark.parametrize("seed", range(12))
def test_linters_are_silent_and_lines_are_short(seed, tmp_path):
    options = {
        "framing": ("tlast", "count")[seed % 2],
        "memories": ("inline", "file")[seed % 3 > 0],
    }
    hardware = HardwareSpec(interval=(2, 3, 20, 500)[seed % 4], **options)
    design = any_design(seed) if seed else complex_design(snapshots=2)
    sources = write_rtl(replace(design, hardware=hardware), tmp_path)
    assert_linters_are_silent(sources, tmp_path)
    # A word of an inline ROM cannot be broken.
    texts = ((tmp_path / name).read_text() for name in sources if not name.endswith("_rom.v"))
    lines = (line for text in texts for line in text.splitlines())
    assert all(len(line) <= 100 or re.search(r"\w{60}", line) for line in lines)


@needs("yosys")
def test_yosys_finds_the_multipliers_that_are_reported(tmp_path):
    design = random_design(inputs=4, outputs=8, stages=3, fraction_bits=2, bits=14, interval=24)
    script = "hierarchy -check -top core; proc; flatten; opt_expr; opt_clean; check -assert; stat"
    log = run("yosys", "-p", script, *write_rtl(design, tmp_path), cwd=tmp_path)
    assert "Warning" not in log
    resources = folded_circuit(design).resources
    assert resources["multipliers"] == plan(design).multipliers > resources["logic_multipliers"] > 0
    in_dsps = resources["multipliers"] - resources["logic_multipliers"]
    assert int(re.search(r"\$mul +(\d+)", log)[1]) == in_dsps
