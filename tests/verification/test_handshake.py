"""The rules of fixtures/handshake.v, proved for every sequence of inputs, stalls and resets."""

import pytest

from lutsmith.hardware.architecture import make_circuit
from tests.designs import random_design
from tests.support import needs
from tests.verification.formal import prove

STABLE = "cone -O 0 -s; scleanup; pdr -T 100"
ORDERLY = "cone -O 1 -s; scleanup; scorr; dc2; reach -B 5000000 -F 100000 -T 100"
CORES = {
    "parallel": {"inputs": 2, "outputs": 3},
    "folded": {"inputs": 4, "outputs": 6, "interval": 24, "input_lanes": 2, "output_lanes": 3},
    "folded cascade": {"inputs": 2, "outputs": 3, "stages": 2, "interval": 18},
}

pytestmark = needs("yosys", "yosys-abc")


def circuit_of(name):
    return make_circuit(random_design(bits=2, weight_bits=2, address_bits=2, **CORES[name]))


@pytest.mark.parametrize("rules", [STABLE, ORDERLY], ids=["stable", "orderly"])
@pytest.mark.parametrize("name", CORES)
def test_the_rules_hold(name, rules):
    circuit = circuit_of(name)
    assert name.startswith(circuit.architecture)
    assert prove("handshake", circuit.rtl, circuit.core, rules) is True


@pytest.mark.parametrize(
    ("name", "rules", "right", "wrong"),
    [
        ("parallel", STABLE, "clk) if (enable)", "clk)"),
        ("parallel", ORDERLY, "out_ready || !out_valid", "out_ready"),
        ("folded", STABLE, "!tvalid || tready", "1'b1"),
        ("folded", ORDERLY, "room && !padding", "room"),
    ],
    ids=range(4),
)
def test_a_broken_core_is_refuted(name, rules, right, wrong):
    circuit = circuit_of(name)
    broken = {file: text.replace(right, wrong) for file, text in circuit.rtl.items()}
    assert prove("handshake", broken, circuit.core, rules) is False
