"""A quick subset. benchmarks/mutation.py runs hundreds."""

from itertools import islice

import pytest

from lutsmith.hardware.architecture import make_circuit
from tests.designs import random_adaptive, random_design
from tests.graph.lists import list_design
from tests.support import needs
from tests.transform_designs import random_fast_cascade
from tests.verification.mutants import Campaign, mutants
from tests.verification.mutation_rules import RULES

OPERATIONS = {"multiply", "magnitude", "exponent", "shift by"}
FRONTS = {"butterfly", "twiddle", "gather"}
LAYERS = set(RULES) - OPERATIONS - FRONTS - {"schedule", "addressing", "reloading", "list"}
LAYERS -= {"history"}  # tests/hardware/test_streams.py tries each of those
SMALL = {"inputs": 3, "outputs": 4, "bits": 3}
ADAPTIVE = {"inputs": 2, "outputs": 3, "stages": 1, "bits": 5}
CORES = {
    "parallel": (lambda: random_design(**SMALL), LAYERS),
    "folded": (
        lambda: random_design(**SMALL, interval=6, input_lanes=2, output_lanes=2),
        LAYERS | {"schedule", "addressing"},
    ),
    "adaptive parallel": (lambda: random_adaptive(**ADAPTIVE, interval=1), OPERATIONS),
    "adaptive folded": (lambda: random_adaptive(**ADAPTIVE, interval=30), OPERATIONS),
    "transforms": (lambda: random_fast_cascade(size=8, stages=1, bits=5), FRONTS),
    "list parallel": (lambda: list_design(count=2, reach=1, interval=1), {"list"}),
    "list folded": (lambda: list_design(count=2, reach=1, interval=30), {"list"}),
    "reloadable": (lambda: random_design(**SMALL, interval=6, reloadable=True), {"reloading"}),
}


@needs("yosys", "yosys-abc")
@pytest.mark.parametrize("name", CORES)
def test_the_regression_catches_a_fault_of_every_kind(name):
    make_design, kinds = CORES[name]
    circuit = make_circuit(design := make_design())
    campaign = Campaign(design, circuit)
    for kind in sorted(kinds):
        # A mutant may change nothing, so a few are tried; none may be missed on the way.
        tried = islice(mutants(circuit.rtl, kinds={kind}), 4)
        fates = (campaign.fate(mutant, is_quick=True) for mutant in tried)
        decided = next((fate for fate in fates if fate in ("caught", "missed")), None)
        assert (kind, decided) == (kind, "caught")
