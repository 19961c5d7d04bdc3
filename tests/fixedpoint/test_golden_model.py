"""The golden model, against plain Python integers and against fxpmath."""

from fractions import Fraction
from itertools import product
from math import floor

import numpy as np
from fxpmath import Fxp
from hypothesis import given, settings

from lutsmith.fixedpoint.design import Design, FixedLayer
from lutsmith.fixedpoint.formats import Format, code_range
from lutsmith.fixedpoint.quick import quick_estimates
from lutsmith.fixedpoint.rounding import nearest_codes
from tests.designs import cascades, chains, random_design


def by_big_integers(design, vector):
    signals = [vector]
    for layer in design.layers:
        outputs = []
        for lane, row in enumerate(layer.weights.tolist()):
            total = sum(w * x for w, x in zip(row, signals[-1], strict=True)) + int(
                layer.bias[lane]
            )
            total += sum(gain * signals[source][lane] for source, gain in layer.skips)
            half = 2 ** (layer.index_bits - 1)
            value = min(max(total // 2**layer.shift, -half), half - 1)
            if table := layer.table:
                entries = table.entries[lane % len(table.entries)].tolist()
                place, part = divmod(Fraction(value + half, 2**table.fraction_bits), 1)
                line = entries[place] + (part and part * (entries[place + 1] - entries[place]))
                value = floor(line + Fraction(1, 2))
            outputs.append(value)
        signals.append(outputs)
    return signals[-1]


@settings(max_examples=150)
@given(chains | cascades)
def test_it_equals_big_integer_arithmetic(design):
    extremes = np.outer(code_range(design.input.bits), np.ones(design.input_values, int))
    codes = np.vstack([design.samples[:6], extremes])
    expected = [by_big_integers(design, vector) for vector in codes.tolist()]
    assert design.evaluate(codes).tolist() == expected
    assert np.array_equal(
        quick_estimates(design, codes * design.input.lsb), np.array(expected) * design.output.lsb
    )


def test_rounding_and_saturation_equal_fxpmath():
    source, word = Format(8, 2.0**-4), Format(5, 2.0**-1)
    layer = FixedLayer(np.array([[1]]), np.array([4]), 3, word)
    design = Design("core", source, (layer,), np.zeros((1, 1), int))
    values = np.arange(-300, 300)[:, None] / 32  # every second one is a tie

    def rounded(x, bits, fraction_bits):
        return Fxp(
            x, True, bits, fraction_bits, rounding="nearest_posinf", overflow="saturate"
        ).get_val()

    assert np.array_equal(design(values), rounded(rounded(values, 8, 4), 5, 1))


def test_constants_round_ties_to_even_and_saturate():
    assert nearest_codes(np.array([-9, -2.5, -0.5, 0.5, 1.5, 2.6, 9]), 3).tolist() == [
        -4,
        -2,
        0,
        0,
        2,
        3,
        3,
    ]


def test_the_bounds_are_exact_for_one_layer_and_safe_for_more():
    design = random_design(inputs=3, outputs=4, stages=3, bits=4, fraction_bits=2, biased=True)
    signals = design.signals(np.array(list(product(range(-8, 8), repeat=3))))
    for index, (low, high) in enumerate(design.bounds()[1]):
        sums = design.layers[index].sums(signals[: index + 1])
        holds = np.equal if index == 0 else np.less_equal
        assert holds(low, sums.min(axis=0)).all()
        assert holds(sums.max(axis=0), high).all()
