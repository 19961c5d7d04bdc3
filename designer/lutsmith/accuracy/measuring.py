"""Measures a Design beside its rivals, on samples that neither training nor any search has seen."""

import numpy as np

from lutsmith import progress
from lutsmith.accuracy import advice, effort, streams
from lutsmith.accuracy.error_bars import figure, frame_count
from lutsmith.accuracy.error_budget import fixed_errors
from lutsmith.accuracy.loss_breakdown import PARTS, estimates_with
from lutsmith.accuracy.sampling import PairedErrors, rough_figures, sampling_warnings
from lutsmith.accuracy.trends import trends
from lutsmith.arrays import FloatArray, decibels
from lutsmith.designs.design import Design
from lutsmith.designs.measured_errors import Accuracy, Figure
from lutsmith.estimators.baselines.l1 import l1_form
from lutsmith.estimators.baselines.rivals import l1_baseline, linear_baseline
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.model import Estimator
from lutsmith.graph.formats import code_range
from lutsmith.graph.operations import Lookup
from lutsmith.graph.shapes import as_rows, as_signal
from lutsmith.graph.word_roles import widest_signal
from lutsmith.signals.checks import data_warnings
from lutsmith.signals.description import describe
from lutsmith.signals.problem import Problem
from lutsmith.signals.samples import Samples
from lutsmith.signals.streams import StreamProblem
from lutsmith.spec.model import Spec

# The sizes of the samples for the lesser figures. Each takes about a second at most.
_DETAIL_VALUES, _LEAST_DETAIL = 400_000, 100
_L1_VALUES, _L1_PRODUCTS, _LEAST_L1 = 90_000, 1.2e7, 24
_VALUES_AN_INSTANT, _L1_INSTANTS = 6, 16_000  # the same for a stream
_TREND_SHARE = 3  # each point of a trend gets a third as many vectors
_EXAMPLE_VECTORS, _EXAMPLE_VALUES = 201, 4096  # chosen from so many vectors; cut to this length
# Very long vectors make do with fewer than the least counts above, within these numbers of values.
_MOST_DETAIL_VALUES, _MOST_L1_VALUES, _MOST_CURVE_VALUES = 800_000, 100_000, 2**17
_CURVE_POINTS, _HISTORY_POINTS = 200, 500


def measure(
    design: Design,
    estimator: Estimator,
    reference: Estimator,
    problem: Problem,
    spec: Spec,
    test: PairedErrors,
) -> Accuracy:
    """Every figure of a Design. `reference` is the form of `estimator` that was quantised."""
    width, samples = problem.snapshots * max(problem.operator.shape), test.samples
    l1_vectors = min(
        effort.for_samples(_L1_VALUES) / width,
        _L1_PRODUCTS / problem.snapshots / problem.operator.work,
    )
    least = effort.vectors_within(_LEAST_DETAIL, width, _MOST_DETAIL_VALUES)
    least_l1 = effort.vectors_within(_LEAST_L1, width, _MOST_L1_VALUES)
    if design.graph.stream:
        width, l1_vectors = _VALUES_AN_INSTANT, effort.for_samples(_L1_INSTANTS)
    some = samples.first(max(effort.for_samples(_DETAIL_VALUES) // width, least))
    few, l1 = samples.first(max(int(l1_vectors), least_l1)), l1_baseline(problem)
    with progress.step("Measuring the error"):
        linear, floating = linear_baseline(problem), figure(test.floating, test)
        earlier = (some.nmse(s.evaluate(some.measurements)) for s in estimator.earlier_stages)
        stages, l1_errors = (*earlier, floating.nmse), few.errors(l1.roughly(few.measurements))
        takes_layers = problem.is_recorded and not problem.has_tones
        remedy = advice.better_estimator(spec.estimator, estimator, stages, takes_layers)
        notes, warnings = advice.behind_l1(design, estimator, few, l1_errors, remedy)
        counts = (max(len(part) // _TREND_SHARE, least_l1) for part in (some, few))
        linear_figure, l1_figure = _linear_figure(linear, samples), figure(l1_errors, few)
        rough = rough_figures({"linear": linear_figure, "ℓ1": l1_figure, "float": floating})
        return Accuracy(
            problem=describe(spec, problem),
            estimator="",
            vectors=len(test.fixed),
            linear=linear_figure,
            floating=floating,
            fixed=figure(test.fixed, test),
            analytic=estimator.analytic_nmse,
            has_mean=bool(test.mean.any()),
            l1=l1_figure,
            l1_form=l1_form(l1, problem),
            frames=frame_count(test) if problem.is_recorded else None,
            stages=stages,
            loss_db=_losses(design, reference, some),
            example=_example(design, estimator, linear, some),
            curve=_curve(design, estimator, some.measurements),
            trends=trends(design, problem, l1, *counts) | streams.lookahead_trend(estimator),
            learning=_learning(estimator),
            fitted=dict(estimator.fitted),
            history=estimator.history[:: 1 + len(estimator.history) // _HISTORY_POINTS],
            notes=(*estimator.notes, *notes, *rough),
            warnings=(
                *(
                    problem.warnings
                    if isinstance(problem, StreamProblem)
                    else data_warnings(problem)
                ),
                *estimator.warnings,
                *sampling_warnings(test.fixed, test, problem.is_recorded),
                *warnings,
            ),
        )


def _linear_figure(linear: Estimator, test: Samples) -> Figure:
    if (exact := linear.analytic_nmse) is not None:
        return Figure(exact, nmse_about_mean=exact)
    return figure(squared_errors(linear, test), test)


def _losses(design: Design, reference: Estimator, samples: Samples) -> dict[str, float]:
    """The dB that rounding each part adds, with all the other parts in floating point."""
    y = samples.measurements
    floating = decibels(samples.nmse(reference.evaluate(y)))
    return {
        part: decibels(samples.nmse(estimates_with([part], design, reference, y))) - floating
        for part in PARTS
    }


def _example(
    design: Design, estimator: Estimator, linear: Estimator, samples: Samples
) -> dict[str, tuple[float, ...]]:
    """A typical vector for the report: among the stronger half, the one with the median error."""
    if design.graph.stream:
        stretch = streams.example_stretch(design, estimator, linear, samples)
        return {name: _short(each, float(np.ptp(each))) for name, each in stretch.items()}
    samples = samples.first(_EXAMPLE_VECTORS)
    energies = samples.energies_about_mean()
    strong = np.flatnonzero((energies >= np.median(energies)) & (energies > 0))
    shares = fixed_errors(design, samples)[strong] / energies[strong]
    pick = strong[np.argsort(shares)[len(strong) // 2]] if len(strong) else 0
    signal, y = samples.targets[pick], samples.measurements[pick : pick + 1]
    vectors = {
        "signal": signal,
        "linear": linear.evaluate(y)[0],
        "float": estimator.evaluate(y)[0],
        "fixed": design.output.decode(design.evaluate(design.input.encode(y)))[0],
    }
    return {
        name: _short(vector[:_EXAMPLE_VALUES], float(np.ptp(signal)))
        for name, vector in vectors.items()
    }


def _curve(design: Design, estimator: Estimator, y: FloatArray) -> dict[str, tuple[float, ...]]:
    """The last floating-point curve, on the indices of the table that stands for it.

    A search may have changed what an index means, so its scale is fitted on the measurements.
    """
    lookups, graph = design.graph.of_kind(Lookup), estimator.graph
    name, lookup = lookups.popitem() if lookups else ("", None)
    if lookup is None or not isinstance(twin := graph.operations.get(name), Lookup):
        return {}
    table, shape = lookup.tabulated(design.graph.parameters), graph.shapes[twin.source]
    if shape != design.graph.shapes[lookup.source]:
        return {}
    y = y[
        : effort.vectors_within(_EXAMPLE_VECTORS, widest_signal(graph), _MOST_CURVE_VALUES, least=1)
    ]
    lanes = slice(1 if table.per_output else None)
    codes = design.graph.up_to(lookup.source).evaluate_integer(design.input.encode(y))[:, lanes]
    exact = graph.up_to(twin.source).evaluate_real(y)[:, lanes]
    low, high = code_range(table.index_bits)
    inside = (low < codes) & (codes < high)
    if len(np.unique(codes[inside])) < 2:
        return {}
    codes, exact = codes[inside].astype(np.float64), exact[inside]
    slope = np.cov(codes, exact)[0, 1] / (np.var(exact, ddof=1) or 1.0) or 1.0
    indices = np.linspace(low, high, _CURVE_POINTS)
    places = exact.mean() + (indices - codes.mean()) / slope
    source = as_signal(np.tile(places[:, None], shape.size), shape)
    values = as_rows(twin.real({twin.source: source}, graph.parameters).output)[:, 0]
    return {"index": _short(indices, high - low), "value": _short(values, float(np.ptp(values)))}


def _learning(estimator: Estimator) -> dict[str, tuple[float, ...]]:
    if (curve := estimator.learning) is None:
        return {}
    return {"step": tuple(map(float, curve.steps)), "train": curve.training, "tune": curve.tuning}


def _short(values: FloatArray, span: float) -> tuple[float, ...]:
    """The values, rounded to five digits of their span, however large their offset is."""
    decimals = 5 - int(np.ceil(np.log10(span or np.abs(values).max() or 1.0)))
    return tuple(round(value, decimals) for value in values.tolist())
