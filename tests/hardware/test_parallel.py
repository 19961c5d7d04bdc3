"""The parallel Verilog in simulators, linters and Yosys."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lutsmith import Design, InputError, TargetError
from lutsmith.fixedpoint.costs import digit_counts
from lutsmith.fixedpoint.design import Table
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.parallel.graph import Row
from lutsmith.hardware.parallel.sharing import Taste
from lutsmith.hardware.parallel.trees import adder_graph, least_depth
from lutsmith.spec.model import HardwareSpec
from lutsmith.synthesis.run import synthesise
from tests.designs import any_design, cascades, chains, random_design
from tests.support import EXAMPLE, assert_linters_are_silent, assert_verified, needs, run, write_rtl

hardware = st.builds(
    HardwareSpec,
    interface=st.sampled_from(["axis", "plain"]),
    interval=st.just(1),
    adders_per_stage=st.sampled_from([1, 2, 3, 64]),
)


def with_odd_table(design):
    (layer,) = design.layers
    half = np.minimum(np.arange(32) ** 2 // 20, 31)
    return replace(
        design, layers=(replace(layer, table=Table(np.append(-half[::-1], half)[None])),)
    )


@settings(max_examples=14)
@given(cascades | chains, hardware)
def test_any_design_matches_the_golden_model(design, hardware):
    assert_verified(replace(design, hardware=hardware))


@pytest.mark.parametrize("adders_per_stage", [1, 2])
def test_an_odd_table_stores_half_and_flat_stretches_take_a_line(adders_per_stage):
    design = with_odd_table(random_design(address_bits=6, adders_per_stage=adders_per_stage))
    assert make_circuit(design).rtl["core_table.v"].count(" stored = ") < 28
    assert_verified(design, 300)


@pytest.mark.parametrize("seed", range(16))
def test_linters_are_silent(seed, tmp_path):
    options = HardwareSpec(
        interface=("axis", "plain")[seed % 2], interval=1, adders_per_stage=1 + seed % 3
    )
    design = any_design(seed) if seed > 1 else with_odd_table(random_design(address_bits=6))
    assert_linters_are_silent(write_rtl(replace(design, hardware=options), tmp_path), tmp_path)


@settings(max_examples=40)
@given(st.integers(0, 999), st.integers(1, 8), st.integers(0, 2))
def test_the_graph_forms_every_row_in_adders_of_exact_width(seed, bits, spare_levels):
    weights = np.random.default_rng(seed).integers(1, 2**bits + 1, (6, 4)) * [1, -1, 1, -1]
    rows = [Row(dict(enumerate(row))) for row in weights.tolist()]
    depth = least_depth(rows) + spare_levels
    graph, outputs = adder_graph([(-8, 7)] * 4, rows, 0, depth, Taste())
    corners = np.indices((2,) * 4).reshape(4, -1) * 15 - 8
    values = list(corners)
    for node in graph.nodes[4:]:
        values.append(sum(sign * values[index] << shift for index, shift, sign in node.operands))
        assert (values[-1].min(), values[-1].max()) == (node.low, node.high)
    assert np.array_equal([values[t.node] << t.shift for t in outputs], weights @ corners)
    assert max(graph.nodes[term.node].depth for term in outputs) <= depth


def test_outputs_share_their_adders():
    design = random_design(inputs=16, outputs=16)
    unshared = int(digit_counts(design.layers[0].weights).sum()) - 16
    assert make_circuit(design).resources["adders"] < 0.75 * unshared


@needs("yosys")
def test_yosys_finds_no_multiplier_and_no_fault(tmp_path):
    sources = write_rtl(random_design(stages=2, fraction_bits=2, per_output=True), tmp_path)
    log = run(
        "yosys",
        "-p",
        "hierarchy -check -top core; proc; check -assert; stat",
        *sources,
        cwd=tmp_path,
    )
    assert "$add" in log
    assert not any(word in log for word in ("$mul", "$dlatch", "Warning"))


@needs("yosys", "nextpnr-ice40")
def test_the_cost_model_agrees_with_synthesis(tmp_path):
    circuit = make_circuit(design := Design.load(EXAMPLE / "design.json"))
    write_rtl(design, tmp_path)
    cells = synthesise(tmp_path, circuit.core, "ice40")["cells"]
    assert circuit.resources["estimated_cells"] == pytest.approx(cells, rel=0.15)


def test_what_no_architecture_can_do_is_refused():
    with pytest.raises(InputError, match='"plain" takes all 3 values'):
        make_circuit(random_design(interface="plain", input_lanes=1))
    with pytest.raises(TargetError, match="smallest interval that can be met is 3"):
        make_circuit(random_design(interval=1, output_lanes=2))
