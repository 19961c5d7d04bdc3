"""Cores that give lists, in both architectures."""

import re

import pytest

from lutsmith.errors import TargetError
from lutsmith.hardware.architecture import make_circuit
from tests.graph.lists import any_list_design, list_design
from tests.hardware.scripts import assert_matches
from tests.support import assert_linters_are_silent, assert_verified, needs, write_rtl

pytestmark = needs("iverilog")
CORES = {
    "detect": {"interval": 1},
    "detect_whole": {"interval": 9, "framing": "count"},
    "detect_serial": {"interval": 70, "stream_bits": 32},
}


def core(module):
    return list_design(shape=(2, 7, 1), count=2, reach=1, circular=True, **CORES[module])


@pytest.mark.parametrize("seed", range(12))
def test_any_list_has_the_golden_bits_and_its_stated_timing(seed):
    hardware = [{"interval": 5}, {"interval": 45}, {"interval": 300}, {"latency": 150}][seed % 4]
    design = any_list_design(seed, **hardware)
    assert_matches(design, make_circuit(design))


@pytest.mark.parametrize("module", CORES)
def test_the_regression_sends_ties_and_empty_and_overfull_lists(module, tmp_path):
    design = core(module)
    (note,) = assert_verified(design, 16).notes
    assert min(map(int, re.findall(r"\d+", note))) > 0
    sources = write_rtl(design, tmp_path)
    assert f"core_{module}.v" in sources
    assert_linters_are_silent(sources, tmp_path)


@pytest.mark.parametrize("interval", [9, 70])
def test_a_list_needs_no_dsp_block(interval):
    design = list_design(shape=(2, 5, 1), bits=12, interval=interval, max_dsps=0)
    circuit = make_circuit(design)
    assert circuit.resources["multipliers"] == circuit.resources["logic_multipliers"]
    assert_matches(design, circuit)


def test_a_long_vector_is_never_sorted_at_once():
    with pytest.raises(TargetError, match=r"estimator\.detections .* can be met is (\d+)") as error:
        make_circuit(list_design(shape=(1, 1100, 1), interval=1000))
    least = int(str(error.value).split()[-1])
    assert (
        make_circuit(list_design(shape=(1, 1100, 1), interval=least)).core.interval_cycles == least
    )
