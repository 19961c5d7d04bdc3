"""A quick subset. benchmarks/mutation.py runs hundreds."""

import pytest

from lutsmith.hardware.architecture import make_circuit
from tests.designs import random_design
from tests.support import needs
from tests.verification.mutants import RULES, fate, mutants

HARDWARE = {"parallel": {}, "folded": {"interval": 6, "input_lanes": 2, "output_lanes": 2}}


@needs("yosys", "yosys-abc")
@pytest.mark.parametrize("architecture", HARDWARE)
def test_the_regression_catches_a_fault_of_every_kind(architecture):
    design = random_design(inputs=3, outputs=4, bits=3, **HARDWARE[architecture])
    circuit = make_circuit(design)
    fates = {m.kind: fate(design, circuit, m) for m in mutants(circuit.rtl, len(RULES))}
    assert set(fates) == set(RULES)
    assert set(fates.values()) <= {"caught", "proved equivalent"}
    assert list(fates.values()).count("caught") >= 6
