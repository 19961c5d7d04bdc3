"""Which architecture a Design gets, and what is refused."""

import re
from dataclasses import replace

import pytest

from lutsmith import InputError, TargetError
from lutsmith.hardware.architecture import estimated_cells, make_circuit
from lutsmith.hardware.parallel.plan import ParallelPlan
from tests.designs import random_adaptive, random_design


def with_keys(design, **keys):
    return replace(design, hardware=design.hardware.model_copy(update=keys))


@pytest.mark.parametrize(
    ("keys", "architecture"),
    [
        ({}, "parallel"),
        ({"interval": 1}, "parallel"),
        ({"interval": 2}, "folded"),
        ({"interval": 9, "interface": "plain"}, "parallel"),
        ({"output_lanes": 2}, "folded"),
        ({"stream_bits": 48}, "parallel"),
        ({"stream_bits": 32}, "folded"),
    ],
)
def test_the_choice(keys, architecture):
    assert make_circuit(random_design(**keys)).architecture == architecture


def test_what_no_architecture_can_do_is_refused():
    with pytest.raises(InputError, match='"plain" takes all 3 values'):
        make_circuit(random_design(interface="plain", input_lanes=1))
    with pytest.raises(TargetError, match="smallest interval that can be met is 3; or add lanes"):
        make_circuit(random_design(interval=1, output_lanes=2))
    with pytest.raises(TargetError, match="can be met is 2; or widen the stream"):
        make_circuit(random_design(interval=1, stream_bits=32))
    with pytest.raises(InputError, match="reloadable needs a folded core"):
        make_circuit(random_design(interval=1, reloadable=True))


def test_a_bound_on_latency_takes_the_fewest_adders_a_stage():
    design = random_design(stages=2)
    latencies = {
        count: make_circuit(with_keys(design, adders_per_stage=count)).core.latency_cycles
        for count in range(1, 8)
    }
    for bound in (latencies[1] + 5, latencies[1] - 1, latencies[3], latencies[7]):
        fewest = min(count for count, latency in latencies.items() if latency <= bound)
        circuit = make_circuit(with_keys(design, latency=bound))
        assert circuit.rtl == make_circuit(with_keys(design, adders_per_stage=fewest)).rtl
        assert bool(circuit.notes) == (fewest > 1)


def test_a_latency_out_of_reach_names_the_least_that_can_be_met():
    with pytest.raises(TargetError, match="least latency possible is") as caught:
        make_circuit(random_design(stages=2, latency=2))
    least = int(re.search(r"is (\d+) cycles", str(caught.value))[1])
    assert make_circuit(random_design(stages=2, latency=least)).core.latency_cycles == least
    with pytest.raises(TargetError):
        make_circuit(random_design(stages=2, latency=least - 1))


def test_a_core_too_large_for_usual_chips_names_an_interval_that_fits():
    """Each output's table takes two block RAMs."""
    design = random_design(inputs=8, outputs=108, bits=24, address_bits=10, weight_bits=3)
    (warning,) = make_circuit(design).warnings
    assert "216 block RAMs, too many" in warning
    interval = int(re.search(r"hardware.interval = (\d+)", warning)[1])
    folded = make_circuit(with_keys(design, interval=interval))
    assert folded.resources["multipliers"] <= 28
    assert f"takes {folded.resources['multipliers']} multipliers" in warning
    assert f"answers in {folded.core.latency_cycles} cycles" in warning
    assert not folded.warnings
    assert not make_circuit(random_design()).warnings


def test_a_parallel_core_of_too_many_cells_gets_a_warning():
    (warning,) = make_circuit(random_adaptive(inputs=8, outputs=24, bits=14)).warnings
    assert re.search(r"about \d+,000 logic cells, too many.*hardware.interval = ", warning)


def test_the_rough_price_of_a_large_graph_is_near_the_planned_one():
    design = random_adaptive(inputs=8, outputs=16, parts=2)
    assert ParallelPlan(design.graph, 1).rough_cells() == pytest.approx(
        estimated_cells(design), rel=0.4
    )


@pytest.mark.parametrize("interval", [None, 4000])
def test_more_memory_than_the_largest_chip_has_gets_a_warning(interval):
    design = random_design(inputs=400, outputs=500, weight_bits=20, interval=interval)
    (warning,) = make_circuit(design).warnings
    assert "holds 4." in warning
    assert "more than an ecp5-85k's 3.8" in warning
