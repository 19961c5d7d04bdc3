"""`hardware.max_dsps` moves products into logic, and changes no bit."""

import re
from dataclasses import replace

import pytest

from lutsmith import TargetError
from lutsmith.hardware.architecture import make_circuit
from tests.designs import random_adaptive, random_design
from tests.hardware.scripts import assert_matches
from tests.support import assert_linters_are_silent, needs, run, write_rtl

DESIGNS = {
    "cascade": lambda: random_design(
        stages=2, bits=17, weight_bits=11, fraction_bits=5, interval=9
    ),
    "adaptive": lambda: random_adaptive(bits=13, weight_bits=12, parts=2, interval=40),
}


def limited(design, most):
    return replace(design, hardware=design.hardware.model_copy(update={"max_dsps": most}))


@needs("yosys")
@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("name", DESIGNS)
def test_a_core_keeps_its_bits_on_fewer_dsps(name, share, tmp_path):
    design = DESIGNS[name]()
    most = int(share * make_circuit(design).resources["dsps"])
    circuit = make_circuit(design := limited(design, most))
    assert_matches(design, circuit, count=3)
    sources = write_rtl(design, tmp_path)
    script = "hierarchy -top core; proc; flatten; opt_expr; opt_clean; stat"
    found = re.findall(r"\$mul +(\d+)", run("yosys", "-p", script, *sources, cwd=tmp_path))
    assert sum(map(int, found)) == circuit.resources["dsps"] == most
    assert_linters_are_silent(sources, tmp_path)


def test_a_limit_that_is_already_kept_changes_nothing():
    circuit = make_circuit(design := DESIGNS["cascade"]())
    assert make_circuit(limited(design, circuit.resources["dsps"])).rtl == circuit.rtl


def test_a_parallel_core_with_too_many_products_is_refused():
    with pytest.raises(TargetError, match=r"max_dsps = 1 cannot be met.*interval above 1"):
        make_circuit(random_adaptive(interval=1, max_dsps=1))
