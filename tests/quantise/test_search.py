"""The searches for cheap integers: behind a converter, and over cascades."""

import numpy as np
import pytest

import lutsmith
from lutsmith.accuracy import effort
from lutsmith.accuracy.error_budget import fixed_errors
from lutsmith.graph.formats import Format, signed_bits
from lutsmith.graph.operations import Product
from lutsmith.graph.shapes import Shape, as_rows
from lutsmith.hardware.architecture import estimated_cells
from lutsmith.quantise.search.cascade.evaluator import CascadeEvaluator
from lutsmith.quantise.search.cascade.layout import CascadeLayout, StageLayout
from lutsmith.quantise.search.cascade.merged import merge
from lutsmith.quantise.search.front_end import FrontEnd
from lutsmith.quantise.search.one_stage.descent import Descent
from lutsmith.quantise.search.one_stage.row_samples import draw_rows
from lutsmith.signals.problem import make_problem
from tests.quantise.yosys import luts
from tests.support import assert_verified, make_spec, measured, needs

GAUSSIAN = {"kind": "gaussian", "rows": 4, "columns": 7}


@pytest.fixture
def _short_searches():
    with effort.using(effort.Effort(search=0.3)):
        yield


def both_ways(**sections):
    """With word lengths alone, and searched; and the spec."""
    spec = make_spec(**sections)
    plain = make_spec(**sections | {"fixed_point": sections["fixed_point"] | {"search": "formats"}})
    estimator = lutsmith.design(spec)
    return lutsmith.quantize(estimator, plain), lutsmith.quantize(estimator, spec), spec


@pytest.mark.parametrize("truncates", [False, True])
@pytest.mark.parametrize(("bits", "shift"), [(8, 0), (5, 0), (3, 1), (4, 4)])
def test_the_searchs_front_end_is_the_golden_models(bits, shift, truncates):
    port, codes = Format(8, 0.37, "offset_binary"), np.arange(256)[:, None]
    front = FrontEnd(port, bits, shift, truncates)
    builder, name, _ = front.started(Shape(1, 1))
    expected = as_rows(builder.graph().integer(codes)[name])
    assert np.array_equal(front.encode((port.decode(codes) / 3.1).astype("f"), 3.1), expected)


def test_the_cascade_searchs_evaluator_gives_the_golden_models_error():
    spec = make_spec(GAUSSIAN, estimator={"stages": 3})
    problem, rng = make_problem(spec), np.random.default_rng(0)
    with effort.using(effort.Effort(search=0.02)):
        forms = merge(lutsmith.design(spec).graph, problem, lambda: None)
    for form in forms:
        evaluator = CascadeEvaluator(problem, 35_000, form.output_unit, batch=9)
        front = FrontEnd.near(6, form.input_unit / 8, problem, spec.fixed_point)
        layout = CascadeLayout(front, (StageLayout(24, 6, 6),) * 3)
        for _ in range(25):  # a random walk, which meets every kind of move
            near = layout.neighbours(form.stages[-1].curve is not None)
            allowed = [other for other in near if other.is_allowed(spec.fixed_point)]
            layout = allowed[rng.integers(len(allowed))]
            cascade = layout.cascade(form, spec.fixed_point)
            output = evaluator.output(cascade, layout.stages[-1])
            golden = evaluator.shares @ fixed_errors(
                cascade.design(output, False), evaluator.samples
            )
            # It adds a 35,000th for each entry of the last table, to allow for overfitting.
            entries = np.size(getattr(output, "entries", ()))
            assert output.nmse / (1 + entries / 35_000) == pytest.approx(golden, rel=2e-4)


@pytest.mark.parametrize("truncates", [False, True])
def test_the_one_stage_searchs_evaluator_gives_the_golden_models_error(truncates):
    spec = make_spec(fixed_point={"input_bits": 10, "input_lsb": 2**-9})
    problem = make_problem(spec)
    rows = draw_rows(problem, lutsmith.design(spec).graph, 20_000)
    front = FrontEnd(problem.converter, 4, 4, truncates, has_fixed_lsb=True, has_fixed_bits=True)
    descent = Descent(rows, spec.fixed_point, aim=0.45)
    first = descent.start(front, np.rint(5 * rows.matrix / np.abs(rows.matrix).max()).astype(int))
    for layer in (first, descent.run(first)[-1]):
        design, golden = layer.design(rows, False), 0.0
        for row, (y, x) in enumerate(zip(rows.measurements, rows.targets, strict=True)):
            estimates = design(y.T * rows.input_unit)[:, row] / rows.output_unit
            golden += rows.weights[row] @ (estimates - x) ** 2
        # The evaluator also counts each sample's mirror image, so the two differ by chance.
        assert layer.table.nmse == pytest.approx(golden, rel=0.005)


@pytest.mark.usefixtures("_short_searches")
def test_a_core_drops_the_bits_of_a_wide_converter():
    pins = {"input_bits": 14, "input_lsb": 2**-13, "input_format": "offset_binary"}
    spec = make_spec(fixed_point=pins | {"max_nmse": 0.42})
    design = lutsmith.quantize(lutsmith.design(spec), spec)
    (product,) = design.graph.of_kind(Product).values()
    assert design.input == Format(14, 2**-13, "offset_binary")
    assert design.graph.bounds[product.source].bits <= 5
    assert estimated_cells(design) < 200
    assert measured(design, spec)[0] <= 0.42
    assert not design(np.zeros(3)).any()
    assert_verified(design)


@needs("yosys")
@pytest.mark.usefixtures("_short_searches")
def test_a_searched_cascade_is_cheaper_and_keeps_its_bound_and_its_pins(tmp_path):
    pins = {"max_loss_db": 0.3, "weight_bits": 6, "output_bits": 16}
    plain, design, spec = both_ways(sensing=GAUSSIAN, estimator={"stages": 2}, fixed_point=pins)
    assert luts(design, tmp_path / "searched") < 0.85 * luts(plain, tmp_path / "plain")
    nmse, error = measured(design, spec)
    assert nmse <= design.accuracy.bound + 3 * error
    assert design.output.bits == 16
    for product in design.graph.of_kind(Product).values():
        weights = product.weights(design.graph.parameters)
        assert signed_bits(weights.min(), weights.max()) <= 6
    assert not design(np.zeros(4)).any()
    assert all(abs(share) < 1 for share in design.accuracy.loss_db.values())
    assert_verified(design)
