"""The searches for cheap integers: behind a converter, and over cascades."""

import numpy as np
import pytest

import lutsmith
from lutsmith.accuracy import effort
from lutsmith.graph.formats import Format, signed_bits
from lutsmith.graph.operations import Product
from lutsmith.graph.shapes import Shape, as_rows
from lutsmith.hardware.architecture import estimated_cells
from lutsmith.quantise.search.front_end import FrontEnd
from tests.support import assert_verified, make_spec, measured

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


@pytest.mark.usefixtures("_short_searches")
def test_a_searched_cascade_is_cheaper_and_keeps_its_bound_and_its_pins():
    pins = {"max_loss_db": 0.3, "weight_bits": 6, "output_bits": 16}
    plain, design, spec = both_ways(sensing=GAUSSIAN, estimator={"stages": 2}, fixed_point=pins)
    assert estimated_cells(design) < 0.85 * estimated_cells(plain)
    nmse, error = measured(design, spec)
    assert nmse <= design.accuracy.bound + 3 * error
    assert design.output.bits == 16
    for product in design.graph.of_kind(Product).values():
        weights = product.weights(design.graph.parameters)
        assert signed_bits(weights.min(), weights.max()) <= 6
    assert not design(np.zeros(4)).any()
    assert all(abs(share) < 1 for share in design.accuracy.loss_db.values())
    assert_verified(design)
