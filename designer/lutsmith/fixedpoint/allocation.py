"""Word lengths for any Estimator: one price of error sets them all, and samples set the price."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from lutsmith import limits, progress
from lutsmith.arrays import FloatArray, IntArray
from lutsmith.errors import InputError
from lutsmith.estimators.model import Estimator
from lutsmith.fixedpoint import choices
from lutsmith.fixedpoint.costs import adder_cells, digit_counts, logic_cells
from lutsmith.fixedpoint.design import Design, FixedLayer, Table
from lutsmith.fixedpoint.formats import Format, code_range, signed_bits
from lutsmith.fixedpoint.goal import Goal, Standing
from lutsmith.fixedpoint.rounding import nearest_codes
from lutsmith.fixedpoint.sensitivity import measure_sensitivity
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import FixedPointSpec

Choice = TypeVar("Choice")

_PRICE_STEP = 4.0  # one more bit everywhere
_MAX_STEPS, _BISECTIONS = 12, 4
_TYPICAL_DIGITS = 1.5


class Candidate(NamedTuple):
    design: Design
    standing: Standing


class Allocator:
    """Makes the Design that minimises cells + price · NMSE, layer by layer."""

    def __init__(self, estimator: Estimator, problem: Problem, pins: FixedPointSpec) -> None:
        self._estimator, self._pins, self._is_odd = estimator, pins, problem.is_symmetric
        self._sensitivity = measure_sensitivity(estimator, problem)
        layers = estimator.layers
        self._matrices = {id(layer.matrix): layer.matrix for layer in layers}
        uses = Counter(id(layer.matrix) for layer in layers)
        self._weight_options = {
            key: choices.weight_options(
                matrix, uses[key], self._sensitivity.matrices[key], pins.weight_bits
            )
            for key, matrix in self._matrices.items()
        }
        cells_a_bit = _TYPICAL_DIGITS * layers[0].matrix.size + problem.matrix.shape[0] * 4 * len(
            layers
        )
        self._input_options = choices.input_options(self._sensitivity.input, cells_a_bit, pins)

    def first_price(self, slack: float) -> float:
        """Error falls fourfold a bit, so at the optimum noise = cells a bit / (price · ln 4)."""
        weights = sum(layer.matrix.size + 8 * len(layer.matrix) for layer in self._estimator.layers)
        return 4 * weights / slack

    def design(self, price: float) -> Design:
        word = _cheapest(self._input_options, price)
        formats = {key: _cheapest(options, price) for key, options in self._weight_options.items()}
        weights = {
            key: (form.codes(self._matrices[key]), form.lsb) for key, form in formats.items()
        }
        lsbs, layers = [word.lsb], []
        for index in range(len(self._estimator.layers)):
            layers.append(self._layer(index, lsbs, weights, price))
            lsbs.append(layers[-1].output.lsb)
        no_samples = np.zeros((0, layers[0].weights.shape[1]), np.int64)
        return Design("", word, tuple(layers), no_samples, self._estimator.is_complex)

    def _layer(
        self,
        index: int,
        lsbs: list[float],
        weights: dict[int, tuple[IntArray, float]],
        price: float,
    ) -> FixedLayer:
        layer, sensitivity = self._estimator.layers[index], self._sensitivity.layers[index]
        (codes, weight_lsb), cloud = weights[id(layer.matrix)], sensitivity.sums
        sum_lsb, lanes = weight_lsb * lsbs[-1], len(codes)
        ideal = np.array([gain for _, gain in layer.skips])
        units = np.array([sum_lsb / lsbs[source] for source, _ in layer.skips])
        gains, factor = [round(gain) for gain in (ideal / units).tolist()], 1.0
        if layer.skips and layer.curve is not None:
            cells = lanes * adder_cells(8)
            gains, factor = choices.choose_gains(ideal, units, sensitivity.skip_gram, cells, price)
        skips = tuple(
            (source, gain) for (source, _), gain in zip(layer.skips, gains, strict=True) if gain
        )
        bias = np.zeros(lanes)
        if layer.bias is not None:
            bias = (
                layer.bias + (layer.matrix - codes * weight_lsb) @ sensitivity.mean_input
            ) / sum_lsb

        following = self._estimator.layers[index + 1 : index + 2]
        pinned_bits = None if following else self._pins.output_bits
        cells_a_bit = 2.0 * lanes
        if following:
            cells_a_bit += digit_counts(weights[id(following[0].matrix)][0]).sum() + 8.0 * lanes
        if layer.curve is None:
            shift, bits = choices.choose_linear_word(
                cloud, sum_lsb, cells_a_bit, price, pinned_bits
            )
            output = Format(bits, sum_lsb * 2**shift)
            return FixedLayer(codes, _bias_codes(bias, shift), shift, output, None, skips)

        sum_lsb *= factor
        shape = choices.choose_table_shape(
            layer.curve, cloud, sum_lsb, lanes, self._is_odd, price, self._pins.address_bits
        )
        low, high = code_range(shape.address_bits)
        addresses = np.arange(low, high + 1 + bool(shape.fraction_bits), dtype=np.float64)
        columns = np.tile(addresses[:, None], cloud.points.shape[1])
        values = shape.entries(layer.curve, columns, sum_lsb, self._is_odd).T
        peak = float(np.abs(values).max()) or 1.0
        options = [
            peak / code_range(bits)[1]
            for bits in ([pinned_bits] if pinned_bits else choices.WORD_BITS)
        ]
        if following and following[0].skips and following[0].curve is None:
            # The residual y − A·x needs an exact gain on y, and a power of two is free.
            (source, gain), *_ = following[0].skips
            coarsest = abs(gain) * lsbs[source] / weights[id(following[0].matrix)][1]
            exact = (coarsest / 2**bits for bits in range(60))
            options = [lsb for lsb in exact if options[-1] <= lsb <= options[0]] or options[-1:]
        cells_a_bit += lanes * logic_cells(shape.address_bits)
        looked_up = shape.applied(layer.curve, cloud.points, sum_lsb, self._is_odd)
        if pinned_bits:
            options, cells_a_bit = [options[0] * 2 ** (-k / 4) for k in range(12)], 0.0
        bits = pinned_bits or limits.MAX_WORD_BITS
        lsb = choices.choose_entry_lsb(looked_up, cloud, options, bits, cells_a_bit, price)
        entries = nearest_codes(values / lsb, bits)
        output = Format(pinned_bits or max(2, signed_bits(entries.min(), entries.max())), lsb)
        rounded = _bias_codes(bias, shape.shift if shape.fraction_bits else 0)
        return FixedLayer(
            codes, rounded, shape.shift, output, Table(entries, shape.fraction_bits), skips
        )


def allocate(allocator: Allocator, goal: Goal, cells: Callable[[Design], float]) -> Candidate:
    """The cheapest Design found that meets the goal; failing that, one near the best there is."""
    tried: dict[float, Candidate] = {}
    slack = max(goal.bound - goal.reference - goal.reserve, 0.002 * max(goal.bound, goal.reference))
    with progress.step("Choosing word lengths") as advance:

        def meets(price: float) -> bool:
            design = allocator.design(price)
            tried[price] = Candidate(design, goal.standing(design))
            advance()
            return tried[price].standing.excess <= 0

        price = allocator.first_price(slack)
        met = meets(price)
        step = 1 / _PRICE_STEP if met else _PRICE_STEP
        for _ in range(_MAX_STEPS):
            price *= step
            if meets(price) != met or (not met and _has_stalled(list(tried.values()), slack)):
                break
        low, high = sorted((price, price / step))
        if tried[high].standing.excess <= 0 < tried[low].standing.excess:
            for _ in range(_BISECTIONS):
                middle = (low * high) ** 0.5
                low, high = (low, middle) if meets(middle) else (middle, high)
    good = [tried[price] for price in sorted(tried) if tried[price].standing.excess <= 0]
    if good:
        return min(good[:3], key=lambda candidate: cells(candidate.design))
    best = min(candidate.standing.nmse for candidate in tried.values())
    # Where only the safety margin is missing, the most precise Design has the best chance.
    near = best if best < goal.bound else best + max(slack / 2, 0.005 * best)
    return next(tried[price] for price in sorted(tried) if tried[price].standing.nmse <= near)


def _has_stalled(candidates: list[Candidate], slack: float) -> bool:
    recent = [candidate.standing.excess for candidate in candidates[-4:]]
    return len(recent) == 4 and recent[0] - min(recent[1:]) < slack / 20


def _cheapest(options: dict[Choice, choices.Option], price: float) -> Choice:
    return min(options, key=lambda choice: options[choice].at(price))


def _bias_codes(bias: FloatArray, rounded_shift: int) -> IntArray:
    """With the half that makes a shift round to nearest."""
    total = np.rint(bias) + (1 << rounded_shift >> 1)
    if np.abs(total).max() >= 2**63:
        raise InputError("these word lengths need a bias of over 63 bits; pin fewer bits")
    return total.astype(np.int64)
