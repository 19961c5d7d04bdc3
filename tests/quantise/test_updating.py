"""Another estimator within the formats of a reloadable Design."""

from dataclasses import replace

import numpy as np
import pytest

import lutsmith
from lutsmith.designs.design import Design
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.model import Estimator
from lutsmith.graph.operations import Lookup
from lutsmith.hardware.architecture import make_circuit
from lutsmith.quantise.updating import quantise_within, spec_within
from lutsmith.signals.problem import make_problem
from tests.quantise import estimators
from tests.support import make_spec, measured

pytestmark = pytest.mark.usefixtures("few_samples")

RELOADABLE = {"reloadable": True, "interval": 400}
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.15}


def matrix(seed, rows=6):
    return np.random.default_rng(seed).standard_normal((rows, 12))


def recordings(seed):
    rng = np.random.default_rng(seed)
    return {"kind": "data", "samples": rng.laplace(size=(6000, 12)) ** 2 + rng.normal(0, 3, 12)}


KINDS = {
    "table": (lambda seed: SPARSE, None),
    "adaptive": (lambda seed: SPARSE | {"scale": [0.1, 1.0]}, estimators.adaptive),
    "hidden": (recordings, estimators.hidden),
}


def spec_for(sensing, prior=SPARSE, **sections):
    return make_spec({"matrix": sensing, "snr_db": 25}, prior, hardware=RELOADABLE, **sections)


def designed(spec, make):
    return make(make_problem(spec)) if make else lutsmith.design(spec)


def updated(old, spec, make=None):
    spec = spec_within(spec, old)
    return quantise_within(old, designed(spec, make), make_problem(spec), spec)


def verilog(design):
    return {name: text for name, text in make_circuit(design).rtl.items() if name.endswith(".v")}


@pytest.mark.parametrize("kind", KINDS)
def test_another_matrix_gets_the_same_verilog_and_nearly_its_own_error(kind, tmp_path):
    prior, make = KINDS[kind]
    first, second = spec_for(matrix(1), prior(1)), spec_for(matrix(2), prior(2))
    old = lutsmith.quantize(designed(first, make), first)
    new = updated(old, second, make)
    new.save(tmp_path / "design.json")
    assert verilog(Design.load(tmp_path / "design.json")) == verilog(old)
    stale, fixed, floating = (
        measured(each, second, 20_000)[0] for each in (old, new, designed(second, make))
    )
    assert fixed < floating * 10**0.025 < stale / 1.5


@pytest.fixture(scope="module")
def linear():
    spec = spec_for(matrix(1), estimator={"nonlinearity": "linear"})
    return lutsmith.quantize(lutsmith.design(spec), spec)


@pytest.mark.parametrize(
    ("sensing", "sections", "words"),
    [
        (matrix(2, rows=5), {}, "maps 5 values to 12, and the hardware 6 to 12"),
        (matrix(2), {"estimator": {}}, "needs a table for stage1.estimate"),
        (matrix(2) * 30, {}, "format of input.y does not suit"),
        (matrix(2), {"fixed_point": {"output_bits": 3}}, "fixed_point.output_bits is 3"),
        (matrix(2), {"fixed_point": {"input_format": "unsigned"}}, "input_format is unsigned"),
    ],
)
def test_a_spec_that_does_not_fit_is_refused_by_name(linear, sensing, sections, words):
    spec = spec_for(sensing, **{"estimator": {"nonlinearity": "linear"}} | sections)
    with pytest.raises(lutsmith.InputError, match=words):
        updated(linear, spec)


def test_a_fixed_core_cannot_be_updated(linear):
    with pytest.raises(lutsmith.InputError, match="reloadable = true"):
        spec_within(spec_for(matrix(2)), replace(linear, writable={}))


def test_an_update_that_is_worse_than_the_linear_estimator_says_so():
    spec = spec_for(matrix(1), estimator={"nonlinearity": "table"})
    good = lutsmith.design(spec)
    old, (lookup,) = lutsmith.quantize(good, spec), good.graph.of_kind(Lookup).values()
    curve = lookup.curve(good.graph.parameters)
    timid = Estimator(
        good.graph.with_parameters({lookup.table: replace(curve, values=curve.values / 3)})
    )
    for estimator, is_worse in ((good, False), (timid, True)):
        new = updated(old, spec, lambda _, estimator=estimator: estimator)
        linear_nmse = measured(linear_estimator(make_problem(spec)), spec, 20_000)[0]
        assert (measured(new, spec, 20_000)[0] > linear_nmse) == is_worse
        assert any("worse than the linear" in text for text in new.accuracy.warnings) == is_worse
