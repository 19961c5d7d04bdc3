import numpy as np
import pytest

import lutsmith
from lutsmith.graph.formats import Format, signed_bits
from lutsmith.graph.operations import Lookup, Product
from lutsmith.hardware.architecture import estimated_cells
from lutsmith.signals.problem import make_problem
from tests.quantise.yosys import luts
from tests.support import ETF, assert_verified, make_spec, measured, needs

QUICK = {"search": "formats"}
FRAME = make_problem(make_spec()).matrix
RANDOM = np.random.default_rng(0).standard_normal((6, 6))
SPARSE = {"kind": "bernoulli_gaussian", "density": 0.15}
RECORDED = np.random.default_rng(1).laplace(size=(3000, 6)) ** 3 * np.arange(1, 7) + 20


def quantised(spec):
    return lutsmith.quantize(lutsmith.design(spec), spec)


@pytest.fixture(scope="module")
def default():
    return quantised(make_spec())


@pytest.fixture(scope="module")
def unsearched():
    return quantised(make_spec(fixed_point=QUICK))


def test_the_default_design_keeps_its_bound_on_fresh_samples(default):
    assert measured(default, make_spec(), 1_000_000)[0] < 0.40804 * 10**0.005


@needs("yosys")
def test_the_search_halves_the_hardware(default, unsearched, tmp_path):
    assert luts(default, tmp_path / "searched") < min(150, luts(unsearched, tmp_path / "plain") / 2)


@pytest.mark.usefixtures("few_samples")
def test_a_looser_bound_is_cheaper_and_holds(default):
    spec = make_spec(fixed_point={"max_nmse": 0.46})
    design = quantised(spec)
    assert measured(design, spec)[0] <= 0.46
    assert estimated_cells(design) < estimated_cells(default)


def test_huge_inputs_give_bounded_outputs_of_the_right_sign(default, unsearched):
    for design in (default, unsearched):
        for size in (1.0, 1e30, -1e30):
            estimates = np.diag(design(size * FRAME.T))
            assert (np.sign(estimates) == np.sign(size)).all()
            assert np.abs(estimates).max() < 1
        assert not design(np.zeros(3)).any()


@pytest.mark.parametrize("search", ["formats", "cheapest"])
@pytest.mark.usefixtures("few_samples")
def test_pins_are_honoured(search):
    pins = {
        "input_bits": 9,
        "input_lsb": 0.001,
        "weight_bits": 5,
        "address_bits": 6,
        "output_bits": 7,
    }
    design = quantised(make_spec(fixed_point=pins | {"search": search}))
    graph = design.graph
    (product,), (lookup,) = (graph.of_kind(kind).values() for kind in (Product, Lookup))
    weights, table = product.weights(graph.parameters), lookup.tabulated(graph.parameters)
    assert (design.input, table.address_bits, design.output.bits) == (Format(9, 0.001), 6, 7)
    assert signed_bits(weights.min(), weights.max()) <= 5
    assert design.accuracy.fixed.nmse <= design.accuracy.bound


@pytest.mark.usefixtures("few_samples")
def test_pins_that_break_the_bound_are_named_with_the_loss():
    pins = QUICK | {"weight_bits": 2}
    assert "with weight_bits = 2" in quantised(make_spec(fixed_point=pins)).accuracy.warnings[-1]
    with pytest.raises(lutsmith.TargetError, match=r"weight_bits = 2.* loss of \d\.\d+ dB"):
        quantised(make_spec(fixed_point=pins | {"max_loss_db": 0.05}))


@pytest.mark.usefixtures("few_samples")
def test_an_unreachable_bound_gives_the_best_value():
    with pytest.raises(lutsmith.TargetError, match=r"best NMSE reached is 0\.40\d"):
        quantised(make_spec(fixed_point=QUICK | {"max_nmse": 0.3}))


@pytest.mark.usefixtures("few_samples")
def test_scaling_the_matrix_changes_no_error():
    specs = (make_spec({"matrix": FRAME * scale}, fixed_point=QUICK) for scale in (1, 1e-9, 1e9))
    errors = [quantised(spec).accuracy.fixed.nmse for spec in specs]
    assert errors == pytest.approx([errors[0]] * 3, rel=2e-3)


CASES = {
    "one row": {"sensing": {"matrix": RANDOM[:1]}},
    "one column": {"sensing": {"matrix": RANDOM[:, :1]}},
    "square": {"sensing": {"matrix": RANDOM}},
    "tall and noisy": {"sensing": {"matrix": RANDOM[:, :3], "snr_db": 10}},
    "zeros and repeats": {
        "sensing": {"matrix": np.pad(FRAME[[0, 1, 1, 2]][:, [0, 0, 1, 2, 3]], (0, 1))}
    },
    "p = 0.1": {"prior": {"p": 0.1}},
    "p = 10": {"prior": {"p": 10}},
    "degree 1": {"estimator": {"degree": 1}},
    "2 bits": {
        "fixed_point": QUICK
        | dict.fromkeys(("input_bits", "weight_bits", "address_bits", "output_bits"), 2)
    },
    "32 bits": {"fixed_point": dict.fromkeys(("input_bits", "weight_bits", "output_bits"), 32)},
    "vector p": {"prior": {"p": [0.4, 0.5, 0.6, 0.8, 1, 2]}},
    "laplace": {"prior": {"kind": "laplace"}, "estimator": {"nonlinearity": "rational"}},
    "complex": {
        "sensing": {"kind": "fourier", "rows": 3, "columns": 5, "snr_db": 20},
        "prior": SPARSE,
    },
    "signal": {"sensing": ETF | {"basis": "dct"}, "prior": SPARSE},
    "coefficients": {"sensing": ETF | {"basis": "dct"}, "estimator": {"output": "coefficients"}},
    "data": {
        "prior": {"kind": "data", "samples": RECORDED},
        "estimator": {"table_per_output": True},
    },
    "complex cascade in a basis": {
        "sensing": {"kind": "fourier", "rows": 2, "columns": 4, "snr_db": 25, "basis": "haar"},
        "prior": SPARSE,
        "estimator": {"stages": 2},
        "hardware": {"interval": 30},
    },
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.usefixtures("few_samples")
def test_odd_problems_reach_verified_verilog(case):
    spec = make_spec(**{"fixed_point": QUICK} | CASES[case])
    design = quantised(spec)
    accuracy, (nmse, error) = design.accuracy, measured(design, spec, 50_000)
    assert nmse == pytest.approx(accuracy.fixed.nmse, abs=5 * (error + accuracy.fixed.error))
    if case != "2 bits":
        assert accuracy.fixed.nmse <= accuracy.bound
        assert accuracy.floating.nmse <= accuracy.linear.nmse + 4 * accuracy.floating.error + 1e-9
    assert_verified(design)
