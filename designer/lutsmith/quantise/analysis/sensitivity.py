"""How much NMSE a small error costs at each point of a floating-point graph.

One backward pass of random signs from the output gives every signal a gradient g such that an error
δ there adds E(g·δ)² to the NMSE. Each word length can then be judged alone, and cheaply.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from lutsmith.accuracy import effort
from lutsmith.accuracy.error_budget import EXACT, corners
from lutsmith.arrays import AnyArray, FloatArray
from lutsmith.graph import word_roles
from lutsmith.graph.graph import Graph
from lutsmith.graph.logarithms import LARGEST_LOGARITHM
from lutsmith.graph.operations import (
    Convolution,
    Lookup,
    Operation,
    Product,
    Reduce,
    Requantise,
    Role,
    Shift,
    Trait,
    Transform,
)
from lutsmith.graph.shapes import Signal, as_signal, by_snapshot, summed_to
from lutsmith.graph.word_roles import widest_signal
from lutsmith.quantise.analysis.transform_noise import TransformNoise, TransformStatistics
from lutsmith.quantise.analysis.weighted_samples import Headroom, WeightedSamples, condensed
from lutsmith.signals.problem import Problem
from lutsmith.signals.streams import StreamProblem

# The sample sizes and the margins are rules of thumb. The error budget checks what they lead to.
_VALUES = 500_000  # drawn of the widest signal
_KEPT_VALUES = 16_000_000  # of all words together, which bounds the memory
_BLOCK_VALUES = 2**16  # of the widest signal, traced at once
_LEAST_VECTORS = 200
_INSTANTS = 150_000  # the most of a stream that is not very sparse
# A matrix-free graph's signals are too long to keep for many vectors. So many vectors are traced
# as make this many values of the widest signal, and each keeps only some values of each word.
_TRACED_VALUES, _LEAST_LONG_VECTORS, _VALUES_A_VECTOR = 1_500_000, 12, 1024
_HEADROOM = Headroom(1.2)
_RECORDED_HEADROOM = Headroom(1.5, 100.0, is_continued=False)  # recordings drift over time
_SCALAR_HEADROOM = Headroom(2.0)  # one value a vector shows little of the tails
_SPARE_OCTAVES = 2  # a shift can go this far beyond the greatest amount that was seen
_UNSHIFTED_NOISE = 1.02  # limiting a shift's least amount may raise its word's noise so many times
_IDLE_NMSE = 1e-3  # a word that no gradient reaches is taken to be worth this share of the error


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """All by name in the floating-point graph."""

    # The samples of the input and of each Requantise. A table's index is weighted by what an error
    # in the table's output costs. A word that may keep an offset is given minus its centre.
    words: Mapping[str, WeightedSamples]
    centres: Mapping[str, Signal]  # the mean of each signal from which a bias can remove it
    grams: Mapping[str, FloatArray]  # by Sum: errors δ in its gains add δᵀ·gram·δ to the NMSE
    # The NMSE that a squared error adds: in each gain of a Scale, or in every weight of a matrix.
    constants: Mapping[str, FloatArray]
    exponents: Mapping[str, float]  # the NMSE that a squared error of one octave adds
    amounts: Mapping[str, tuple[int, int]]  # the least and the most octaves that shifts must cover
    transforms: Mapping[str, TransformNoise]


def measure_sensitivity(graph: Graph, problem: Problem, is_relative: bool) -> Sensitivity:
    """With `is_relative`, each corner of the ranges is weighted by the inverse of its own NMSE."""
    widest = widest_signal(graph)
    kept = sum(graph.shapes[name].size for name in graph.of_kind(Requantise))
    count = max(
        min(effort.for_samples(_VALUES) // widest, _KEPT_VALUES // (kept or 1)), _LEAST_VECTORS
    )
    if isinstance(problem, StreamProblem):
        count = problem.instants(min(count, effort.for_samples(_INSTANTS)))
    if word_roles.is_matrix_free(graph):
        count = min(count, max(effort.for_samples(_TRACED_VALUES) // widest, _LEAST_LONG_VECTORS))
    measurements, grad_outputs, nmse = _probes(graph, problem, count, is_relative)
    statistics = _Statistics(graph, problem.is_recorded)
    # The blocks interleave, so that the first one, which sets the centres, is like the rest.
    blocks = -(-len(measurements) * widest // _BLOCK_VALUES)
    parts = [slice(first, None, blocks) for first in range(min(blocks, len(measurements)))]
    if graph.stream:  # whose vectors must stay in their order
        length = -(-len(measurements) // blocks)
        parts = [slice(first, first + length) for first in range(0, len(measurements), length)]
    for block in parts:
        trace = graph.trace(
            {graph.input: as_signal(measurements[block], graph.shapes[graph.input])}
        )
        seed = {graph.output: as_signal(grad_outputs[block], graph.shapes[graph.output])}
        signals = {name: traced.output for name, traced in trace.items()}
        gradients = graph.gradients(trace, seed, graph.operations)
        for name, signal in signals.items():
            gradients.setdefault(name, np.zeros_like(signal))
        statistics.add(signals, gradients)
    return statistics.sensitivity(problem.is_odd and not word_roles.follows_level(graph), nmse)


def _probes(
    graph: Graph, problem: Problem, count: int, is_relative: bool
) -> tuple[FloatArray, FloatArray, float]:
    """Measurements, a random gradient of the output for each, and the NMSE."""
    problems = [problem, *corners(problem, is_relative).values()]
    rng = np.random.default_rng(problem.seed)
    measurements, gradients, nmses = [], [], []
    for each in problems:
        samples = each.draw(count // len(problems), "train", batch=2)
        energy, scales = samples.energies_about_mean().sum() or 1.0, samples.scales[:, None]
        nmses.append(max(samples.nmse_about_mean(graph.evaluate_real(samples.measurements)), EXACT))
        share = (nmses[0] / nmses[-1] if is_relative else 1.0) / len(problems)
        signs = rng.choice([-1.0, 1.0], samples.targets.shape)
        # A vector of zeros has no level, and stays exact whatever the words are.
        has_level = samples.measurements.any(axis=1)
        has_level |= not (word_roles.follows_level(graph) and has_level.any())
        measurements.append(samples.measurements[has_level])
        gradients.append((signs / scales * np.sqrt(share / energy))[has_level])
    return np.concatenate(measurements), np.concatenate(gradients), nmses[0]


class _Statistics:
    """Gathers the signals' values and gradients, a block of vectors at a time."""

    def __init__(self, graph: Graph, is_recorded: bool) -> None:
        self._graph, self._is_recorded = graph, is_recorded
        self._centres: dict[str, Signal] | None = None
        self._values: dict[str, list[Signal]] = defaultdict(list)
        self._weights: dict[str, list[Signal]] = defaultdict(list)
        self._sums: dict[str, FloatArray] = defaultdict(lambda: np.zeros(()))
        self._transforms = {
            name: TransformStatistics(operation, graph.shapes[name].entries)
            for name, operation in graph.of_kind(Transform).items()
        }
        self._thins, self._rng = word_roles.is_matrix_free(graph), np.random.default_rng(0)

    def add(self, signals: Mapping[str, Signal], gradients: Mapping[str, Signal]) -> None:
        graph = self._graph
        if self._centres is None:
            self._centres = dict(self._found_centres(signals, gradients))
        centres = self._centres
        centred = {n: s - centres[n] if n in centres else s for n, s in signals.items()}
        uses = defaultdict(list)
        for name, operation in graph.operations.items():
            gradient = gradients[name]
            for parameter, role in operation.roles.items():
                if role is Role.OPERAND_GAINS:
                    terms = np.array([_dots(gradient, centred[s]) for s in operation.reads])
                    self._accumulate(name, terms @ terms.T)
                elif role is Role.VALUE_GAINS:
                    each = np.sum(by_snapshot(gradient * centred[operation.reads[0]]), axis=0)
                    self._accumulate(parameter, np.sum(each**2, axis=1))
                elif role is Role.WEIGHTS:
                    uses[parameter].append(_outer_factors(operation, gradient, centred))
            if Trait.LOGARITHM in operation.traits:
                self._accumulate(name, np.sum(gradient**2))
            elif isinstance(operation, Requantise) or name == graph.input:
                serves = word_roles.is_index(graph, name) or word_roles.is_amount(graph, name)
                keeps = (
                    not serves and name != graph.input and word_roles.may_keep_offset(graph, name)
                )
                weights = gradients[graph.users[name][0] if serves else name] ** 2
                values = (centred if keeps else signals)[name]
                self._keep(name, values, summed_to(weights, values.shape))
        for name, statistics in self._transforms.items():
            statistics.add(signals[statistics.transform.source], gradients[name])
        for matrix, pairs in uses.items():
            self._accumulate(matrix, _outer_energy(pairs))

    def sensitivity(self, is_symmetric: bool, nmse: float) -> Sensitivity:
        graph = self._graph
        is_amount = {name: word_roles.is_amount(graph, name) for name in self._values}
        # Late residuals are tiny, except for rare vectors that converge as slowly as the first
        # stage. So each word must reach as far as any that has its role in another stage.
        reaches: dict[tuple[str, str], float] = defaultdict(lambda: -np.inf)
        for name, blocks in self._values.items():
            reach = max(float((b if is_amount[name] else np.abs(b)).max()) for b in blocks)
            reaches[word_roles.role_across_stages(name)] = max(
                reaches[word_roles.role_across_stages(name)], reach
            )
        found, amounts = {}, {}
        for name in list(self._values):
            values = np.concatenate(self._values.pop(name), axis=3)
            weights = np.concatenate(self._weights.pop(name), axis=3)
            if is_amount[name]:
                amounts[name] = self._amounts(name, values.ravel(), weights.ravel())
                continue
            if not weights.any():
                weights += _IDLE_NMSE * nmse / (np.sum(values**2) or 1.0)
            found[name] = self._samples(name, values, weights, is_symmetric)
            reach = reaches[word_roles.role_across_stages(name)]
            if reach > np.abs(values).max() and not word_roles.is_index(graph, name):
                found[name] = found[name].with_outliers([reach], float(weights.mean()))
        for name, (least, most) in amounts.items():
            amounts[name] = least, max(most, int(reaches[word_roles.role_across_stages(name)]) + 1)
        sums = self._sums
        return Sensitivity(
            found,
            self._centres or {},
            {
                n: sums[n]
                for n, op in graph.operations.items()
                if Role.OPERAND_GAINS in op.roles.values()
            },
            {name: sums[name] for name in graph.parameters if name in sums},
            {name: float(sums[name]) for name in graph.having(Trait.LOGARITHM)},
            amounts,
            self._transform_noises(),
        )

    def _keep(self, name: str, values: Signal, weights: Signal) -> None:
        is_long = self._thins and self._graph.shapes[name].size > _VALUES_A_VECTOR
        if is_long and self._columns(name) == 1:
            values, weights = _thinned(values, weights, self._rng)
        self._values[name].append(values)
        self._weights[name].append(weights)

    def _columns(self, name: str) -> int:
        """How many sets of samples a word needs: one, unless each value has a table of its own."""
        graph = self._graph
        if not word_roles.is_index(graph, name):
            return 1
        (lookup,) = word_roles.readers(graph, name)
        assert isinstance(lookup, Lookup)
        return graph.shapes[name].values if lookup.curve(graph.parameters).per_output else 1

    def _transform_noises(self) -> dict[str, TransformNoise]:
        """As a word does, each must reach as far as any that has its role in another stage."""
        role, headroom = word_roles.role_across_stages, _HEADROOM
        if self._is_recorded:
            headroom = _RECORDED_HEADROOM
        reaches = [(role(name), each.reach) for name, each in self._transforms.items()]
        return {
            name: each.noise(headroom, max(far for key, far in reaches if key == role(name)))
            for name, each in self._transforms.items()
        }

    def _accumulate(self, name: str, part: AnyArray | float) -> None:
        self._sums[name] = self._sums[name] + part

    def _found_centres(
        self, signals: Mapping[str, Signal], gradients: Mapping[str, Signal]
    ) -> Iterator[tuple[str, Signal]]:
        graph = self._graph
        logarithms, means = (
            word_roles.logarithms(graph),
            {graph.input} if self._is_recorded else set(),
        )
        for name, operation in graph.operations.items():
            signal = signals[name]
            if name in logarithms:
                weights = gradients[name] ** 2 if gradients[name].any() else np.ones_like(signal)
                weights = weights * (np.abs(signal) < LARGEST_LOGARITHM)
                yield name, np.full((1, 1, 1, 1), np.vdot(weights, signal) / (weights.sum() or 1.0))
            elif name in means or (
                operation.reads
                and (word_roles.passes_offsets(operation) or Role.TABLE in operation.roles.values())
                and means.issuperset(operation.reads)
            ):
                means.add(name)
                yield name, signal.mean(axis=(0, 3), keepdims=True)

    def _samples(
        self, name: str, values: Signal, weights: Signal, is_symmetric: bool
    ) -> WeightedSamples:
        graph, columns = self._graph, self._columns(name)
        result = graph.users[name][0] if word_roles.is_index(graph, name) else name
        headroom = _RECORDED_HEADROOM if self._is_recorded else _HEADROOM
        if graph.shapes[name].size == 1 and word_roles.follows_level(graph):
            headroom = _SCALAR_HEADROOM
        if result != name:  # a table saturates at its ends, which does little harm
            headroom = headroom._replace(is_continued=False)
        values, weights = (
            by_snapshot(a).swapaxes(1, 2).reshape(-1, columns) for a in (values, weights)
        )
        samples = condensed(values, weights, is_symmetric, headroom)
        if Reduce(result, "value", "vector") in word_roles.readers(graph, result):
            return replace(samples, summed=graph.shapes[result].size)
        return samples

    def _amounts(self, name: str, amounts: FloatArray, weights: FloatArray) -> tuple[int, int]:
        """The range of a shift's amount.

        A vector whose amount is below the range is shifted too little, and so rounded more
        coarsely. The range ends where that starts to matter.
        """
        octaves = np.floor(amounts.clip(-LARGEST_LOGARITHM, LARGEST_LOGARITHM))
        first = word_roles.readers(self._graph, name)[0]
        assert isinstance(first, Shift)
        least, most = int(octaves.min()), int(octaves.max())
        if first.direction == "right":
            least = next(
                candidate
                for candidate in range(most, least - 1, -1)
                if candidate == least
                or np.vdot(weights, 4 ** np.clip(candidate - octaves, 0, LARGEST_LOGARITHM))
                <= _UNSHIFTED_NOISE * weights.sum()
            )
        return least - 1, most + _SPARE_OCTAVES


def _thinned(values: Signal, weights: Signal, rng: np.random.Generator) -> tuple[Signal, Signal]:
    """Each vector's least and greatest value, and a random few that stand for the rest."""
    values, weights = (each.reshape(1, -1, 1, values.shape[3]) for each in (values, weights))
    ends = np.stack([values.argmin(axis=1), values.argmax(axis=1)], axis=1)
    picks = rng.choice(values.shape[1], _VALUES_A_VECTOR, replace=False)
    at_ends = (np.take_along_axis(each, ends, axis=1) for each in (values, weights))
    rest = values[:, picks], weights[:, picks] * (values.shape[1] / _VALUES_A_VECTOR)
    rest[1][0, :, 0][(picks[:, None, None] == ends[0, :, 0]).any(axis=1)] = 0  # not twice
    kept_values, kept_weights = (np.concatenate(p, axis=1) for p in zip(at_ends, rest, strict=True))
    return kept_values, kept_weights


def _dots(gradient: Signal, signal: Signal) -> FloatArray:
    """The inner product of the two, for each vector."""
    return np.asarray(np.einsum("sepv,sepv->v", summed_to(gradient, signal.shape), signal))


def _outer_factors(
    operation: Operation, gradient: Signal, signals: Mapping[str, Signal]
) -> tuple[AnyArray, AnyArray]:
    """Two arrays whose outer product is the gradient of the operation's weights."""
    if isinstance(operation, Convolution):
        return by_snapshot(gradient), operation.history(signals[operation.source])
    if not isinstance(operation, Product):
        raise NotImplementedError(f"no rule gives the sensitivity of a {operation.kind}'s weights")
    pair = by_snapshot(gradient), by_snapshot(signals[operation.source])
    return (pair[1], pair[0]) if operation.transposed else pair


def _outer_energy(pairs: list[tuple[AnyArray, AnyArray]]) -> float:
    """‖Σ gradient ⊗ source‖² over the vectors, summed over the uses that share a matrix."""
    rows, columns = (np.concatenate(side).transpose(2, 0, 1) for side in zip(*pairs, strict=True))
    return float(np.vdot(rows @ rows.swapaxes(1, 2), columns @ columns.swapaxes(1, 2)))
