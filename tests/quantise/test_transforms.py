"""Fast transforms and gathers in fixed point, in cascades written by hand."""

import numpy as np
import pytest
import scipy.linalg

import lutsmith
from lutsmith.designs.design import Design
from lutsmith.estimators.model import Estimator
from lutsmith.graph.builder import INPUT, Builder
from lutsmith.graph.operations import Gather, Input, Role, Transform
from lutsmith.hardware.architecture import make_circuit
from lutsmith.quantise.policies.min_cost import FormatRules
from lutsmith.quantise.updating import quantise_within, spec_within
from lutsmith.quantise.word_lengths import Allocator
from lutsmith.signals.problem import make_problem
from tests.quantise.estimators import by_transforms
from tests.support import assert_verified, make_spec, measured

pytestmark = pytest.mark.usefixtures("few_samples")

RELOADABLE = {"reloadable": True, "interval": 4000}


def case(basis, size, seed=0, density=0.04, loss=0.1, hardware=None):
    rows = np.sort(np.random.default_rng(seed).choice(size, size // 2, replace=False))
    square = scipy.linalg.dft(size) if basis == "fourier" else scipy.linalg.hadamard(size)
    spec = make_spec(
        {"matrix": square[rows] / len(rows) ** 0.5, "snr_db": 30},
        {"kind": "bernoulli_gaussian", "density": density, "scale": [0.1, 1.0]},
        fixed_point={"max_loss_db": loss},
        hardware=hardware or {"interval": 4000},
    )
    return by_transforms(make_problem(spec), rows), spec


def loss_db(design, estimator, spec):
    return 10 * np.log10(measured(design, spec, 3000)[0] / measured(estimator, spec, 3000)[0])


def formats(design):
    return {(op.bits, op.fraction_bits) for op in design.graph.of_kind(Transform).values()}


@pytest.mark.parametrize(("basis", "size"), [("fourier", 64), ("fourier", 32), ("hadamard", 128)])
def test_the_bound_holds_with_one_format_for_all_transforms(basis, size, tmp_path):
    """An odd power of two gives the integer transform a gain of √2."""
    estimator, spec = case(basis, size)
    lutsmith.quantize(estimator, spec).save(tmp_path / "design.json")
    design = Design.load(tmp_path / "design.json")
    assert measured(estimator, spec, 3000)[0] < 0.1
    assert loss_db(design, estimator, spec) < 0.1
    ((bits, fraction_bits),) = formats(design)
    assert max(bits, fraction_bits) <= 16  # and so each product fits one 18×18 multiplier
    assert len(design.graph.parameters_in(Role.TWIDDLES)) == (basis == "fourier")
    assert np.array_equal(
        design.graph.parameters["shared.mask"], estimator.graph.parameters["shared.mask"]
    )
    assert not [name for name in design.graph.operations if name.endswith(("_word", "_guarded"))]


def whole_dft(size, **fixed_point):
    """x̂ is the inverse DFT of y, straight from the input and straight to the output."""
    spec = make_spec(
        {"matrix": scipy.linalg.dft(size, scale="sqrtn")},
        {"kind": "gaussian"},
        estimator={"nonlinearity": "linear"},
        hardware={"interval": 200},
        fixed_point=fixed_point,
    )
    builder = Builder(Input(make_problem(spec).input_shape))
    reversal = np.array([int(f"{n:0{size.bit_length() - 1}b}"[::-1], 2) for n in range(size)])
    spectrum = builder.add(
        "stage1.spectrum", Gather(INPUT, builder.parameter("stage1.order", reversal))
    )
    builder.add("stage1.estimate", Transform(spectrum, "fourier", True, "time"))
    return lutsmith.quantize(Estimator(builder.graph(), is_complex=True), spec), spec


def test_words_and_twiddles_follow_the_bound():
    """40 dB is 6.6 bits."""
    (coarse, loose), (fine, tight) = (whole_dft(64, max_nmse=bound) for bound in (1e-3, 1e-7))
    assert 2e-4 < measured(coarse, loose, 2000)[0] < 1e-3
    assert 2e-8 < measured(fine, tight, 2000)[0] < 1e-7
    ((words, twiddles),), ((more_words, more_twiddles),) = formats(coarse), formats(fine)
    assert 5 <= more_words - words <= 8
    assert 5 <= more_twiddles - twiddles <= 8


@pytest.mark.parametrize(("bound", "fits"), [(3e-8, True), (1e-10, False)])
def test_words_fit_a_dsp_block_wherever_the_bound_allows(bound, fits):
    design, spec = whole_dft(64, max_nmse=bound)
    ((bits, _),) = formats(design)
    assert (bits <= 16) == fits
    assert measured(design, spec, 2000)[0] < bound


def test_the_limit_of_a_dsp_block_coarsens_the_words_and_does_not_clip_them():
    estimator, spec = case("fourier", 64)
    allocator = Allocator(estimator, make_problem(spec), spec.fixed_point)
    free, limited = (allocator.design(1e13, FormatRules(fits_dsps=each)) for each in (False, True))
    assert max(formats(limited))[0] == 16 < max(formats(free))[0]
    assert loss_db(limited, estimator, spec) < loss_db(free, estimator, spec) + 0.02


def test_a_coarse_converter_gets_guard_bits():
    """In the converter's own steps, the passes' rounding would triple the error."""
    design, spec = whole_dft(64, input_bits=5, max_loss_db=0.1)
    exact = measured(lutsmith.design(spec), spec, 2000)[0]
    assert measured(design, spec, 2000)[0] < exact * 10**0.01
    assert_verified(design, 6)


def test_the_parts_of_the_loss_bracket_the_whole():
    """The last pass has rounded the output already, so the output's own share counts too much."""
    design, _ = whole_dft(64, input_bits=5, max_loss_db=1.0)
    loss = 10 * np.log10(design.accuracy.fixed.nmse / design.accuracy.floating.nmse)
    shares = design.accuracy.loss_db
    assert min(shares["weights"], shares["table"]) > 0.002
    assert 0.5 * loss < shares["weights"] + shares["table"] < loss < sum(shares.values())


def test_an_update_keeps_the_transforms_and_refuses_other_rows():
    old = lutsmith.quantize(*case("fourier", 32, hardware=RELOADABLE))
    assert not {"shared.mask", "level.places", "shared.twiddles32"} & set(old.writable)

    def updated(**changes):
        estimator, spec = case("fourier", 32, loss=0.25, hardware=RELOADABLE, **changes)
        spec = spec_within(spec, old)
        return quantise_within(old, estimator, make_problem(spec), spec), estimator, spec

    new, estimator, spec = updated(density=0.06)
    assert formats(new) == formats(old)
    assert loss_db(new, estimator, spec) < 0.25
    before, after = (make_circuit(design).rtl for design in (old, new))
    assert all(after[name] == text for name, text in before.items() if name.endswith(".v"))
    with pytest.raises(lutsmith.InputError, match="wired into the hardware"):
        updated(seed=1)
