import json
from dataclasses import replace

import pytest

import lutsmith
from lutsmith.verification import scenes, simulation
from tests.designs import random_design
from tests.support import edit


def status(bundle):
    return json.loads((bundle / "report.json").read_text())["verification"]["status"]


def test_a_small_input_space_is_covered_whole(bundle, cli):
    code, output, _ = cli("verify", bundle, "--waves")
    assert code == 0
    assert "exhaustively: all 4,096 possible inputs" in output
    assert (bundle / "waves" / "etf_3x6.fst").stat().st_size > 1000


@pytest.mark.parametrize(
    ("unit", "pattern", "new"),
    [
        ("product", r"\} \+ \{", "} - {"),
        ("table", r"(stored = -?\d+'sd)(\d+)", lambda m: f"{m[1]}{int(m[2]) ^ 1}"),
    ],
    ids=["weight", "entry"],
)
def test_one_changed_constant_fails(bundle, cli, unit, pattern, new):
    lutsmith.generate(lutsmith.Design.load(bundle / "design.json"), bundle)
    edit(next(bundle.glob(f"rtl/*_{unit}.v")), pattern, new)
    code, _, errors = cli("verify", bundle)
    assert code == 1
    assert all(word in errors for word in ("mismatch at vector", "lane", "expected", "actual"))
    assert status(bundle) == "failed"
    assert "Verified" not in (bundle / "report.html").read_text()


@pytest.mark.parametrize(
    ("pattern", "new"),
    [
        ("endmodule", "initial $finish;\nendmodule"),
        ("endmodule", ""),
        (r"in_valid\(s_axis_tvalid\)", "in_valid(1'b0)"),
    ],
    ids=["ends at once", "does not compile", "gives nothing"],
)
def test_a_run_that_compares_nothing_fails(bundle, pattern, new):
    edit(bundle / "rtl" / "etf_3x6.v", pattern, new)
    with pytest.raises(lutsmith.VerificationError):
        lutsmith.verify(bundle, vectors=10)
    assert status(bundle) == "failed"


def test_a_filter_in_the_environment_skips_no_test(bundle, monkeypatch):
    monkeypatch.setenv("COCOTB_TEST_FILTER", "nothing")
    assert lutsmith.verify(bundle, vectors=20).comparisons > 20


def test_cocotbs_own_results_must_agree(bundle, monkeypatch):
    monkeypatch.setattr(
        scenes, "simulate", lambda *a: replace(simulation.simulate(*a), tests_passed=0)
    )
    with pytest.raises(lutsmith.VerificationError, match="did not compare every vector"):
        lutsmith.verify(bundle, vectors=10)


def test_a_wrong_latency_in_the_report_fails(bundle):
    edit(bundle / "report.json", r'"latency_cycles": \d+', '"latency_cycles": 9')
    with pytest.raises(lutsmith.VerificationError, match="not 9 as reported"):
        lutsmith.verify(bundle, vectors=10)


@pytest.mark.parametrize(
    ("hardware", "pattern", "new", "message"),
    [
        ({}, r"(in_ready = \w+) && !rst", r"\1", "not low during reset"),
        ({"framing": "count"}, r"COUNTED != 0", "0", "after 1 vectors"),
        (
            {"framing": "count"},
            r"enable\), \.in\(in_last",
            "1'b1), .in(in_last",
            "changed while it waited",
        ),
    ],
    ids=["ready in reset", "tlast on every vector", "tlast runs ahead"],
)
def test_a_broken_rule_of_the_ports_fails(tmp_path, hardware, pattern, new, message):
    lutsmith.generate(random_design(**hardware), tmp_path)
    edit(tmp_path / "rtl" / "core_stall_control.v", pattern, new)
    with pytest.raises(lutsmith.VerificationError, match=message):
        lutsmith.verify(tmp_path, vectors=10)


@pytest.mark.parametrize("stream_bits", [16, 256])
def test_counted_vectors_pass_in_a_stream_of_any_width(tmp_path, stream_bits):
    design = random_design(framing="count", stream_bits=stream_bits, coding="offset_binary")
    lutsmith.generate(design, tmp_path)
    assert f"[{stream_bits - 1}:0]" in (tmp_path / "rtl" / "core.v").read_text()
    assert lutsmith.verify(tmp_path, vectors=10).passed
