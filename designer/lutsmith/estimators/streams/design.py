"""From the Problem of a stream to its Estimator, and to its lookahead if the spec gives none."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lutsmith import limits, progress
from lutsmith.estimators.comparison import squared_errors
from lutsmith.estimators.model import Estimator, LookaheadErrors
from lutsmith.estimators.nonnegative import kept_nonnegative
from lutsmith.estimators.streams.cascade import GrownStage, grown
from lutsmith.estimators.streams.dataset import StreamDataset
from lutsmith.estimators.streams.layers import FilterLayer, final_graph, training_graph
from lutsmith.estimators.streams.network import network
from lutsmith.estimators.streams.training import trained
from lutsmith.estimators.streams.wiener import wiener_filter
from lutsmith.graph.builder import Builder
from lutsmith.graph.operations import Convolution
from lutsmith.signals.streams import StreamProblem
from lutsmith.spec.model import EstimatorSpec

# Steps of Adam, and the search for a lookahead. These are rules of thumb.
_STEPS_A_STAGE, _FINAL_STEPS, _NETWORK_STEPS = 100, 3000, 6000
_TRIAL_STEPS = 120  # in all, for a cascade that only compares lookaheads
_TRIAL_STAGES = 4  # such a cascade has at most so many stages, and stands in for a network too
_SMALL_LOSS = 10 ** (0.5 / 10)  # the chosen lookahead is within 0.5 dB of the best one tried
_EXTRA_SAMPLES = 0, 1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 48, 64  # after the pulse arrives
_FLAT_TRIALS = 4  # the search stops once so many lookaheads in a row lose little
_COMPARED_INSTANTS = 50_000  # on which the result must beat the Wiener filter
_SHOWN_SHARES = 0.3, 0.6, 1.0, 1.5, 2.0  # of a given lookahead, for the report's chart


def design_stream(problem: StreamProblem, options: EstimatorSpec, effort: float = 1.0) -> Estimator:
    """An `effort` below 1 shortens the training to about that share."""
    data, notes = StreamDataset.of(problem, min(effort, 1.0)), list[str]()
    tried = _compared_lookaheads(data, options, effort)
    if (lookahead := problem.lookahead) is None:
        least = min(each.floating for each in tried)
        lookahead = next(each.lookahead for each in tried if each.floating <= _SMALL_LOSS * least)
        problem = replace(problem, lookahead=lookahead)
        notes.append(
            f"The lookahead is {lookahead}, the least that came within 0.5 dB of any longer one "
            "in brief trials; estimator.lookahead sets another."
        )
    if options.nonlinearity == "linear":
        estimator = wiener_filter(problem)
    elif options.hidden:
        with progress.step("Training the network"):
            layers = network(data, options.hidden, lookahead, int(effort * _NETWORK_STEPS))
        estimator = Estimator(final_graph(layers, data, lookahead), problem.is_complex)
    else:
        estimator = _cascade(data, options.stages, lookahead, effort)
    estimator, linear = (kept_nonnegative(e, problem) for e in (estimator, wiener_filter(problem)))
    tune = problem.draw(problem.instants(_COMPARED_INSTANTS), "tune", batch=1, repeats=True)
    if squared_errors(estimator, tune).sum() > squared_errors(linear, tune).sum():
        estimator = linear
        notes.append("The nonlinearity gains nothing here, so the design is the Wiener filter.")
    return replace(
        estimator,
        notes=tuple(notes),
        by_lookahead=tuple(tried),
        is_real_from_complex=problem.sensor.is_real_from_complex,
    )


def _cascade(data: StreamDataset, count: int, lookahead: int, effort: float) -> Estimator:
    stages = []
    with progress.step("Training the stages", count + 1) as advance:
        for stage in grown(data, count, lookahead, int(effort * _STEPS_A_STAGE)):
            stages.append(stage)
            advance()
        error = _error(data, stages[-1].layers, lookahead) ** 0.5
        layers = trained(data, stages[-1].layers, lookahead, int(effort * _FINAL_STEPS), error)
    earlier = tuple(_stopping_at(stage, data, lookahead) for stage in stages[:-1])
    graph = final_graph(layers, data, lookahead)
    return Estimator(graph, data.problem.is_complex, earlier_stages=earlier)


def _stopping_at(stage: GrownStage, data: StreamDataset, lookahead: int) -> Estimator:
    """An earlier stage's estimate, delayed until it is about the same instant as the last's."""
    builder = Builder(graph := final_graph(stage.layers, data, lookahead))
    identity = builder.parameter("output.identity", np.eye(data.x.shape[1]))
    builder.add("output.late", Convolution(graph.output, identity, 1, lookahead - stage.lookahead))
    return Estimator(builder.graph(), data.problem.is_complex)


def _error(data: StreamDataset, layers: Sequence[FilterLayer], lookahead: int) -> float:
    return data.tuning_error(training_graph(layers, data.y.shape[1]), lookahead)


def _compared_lookaheads(
    data: StreamDataset, options: EstimatorSpec, effort: float
) -> list[LookaheadErrors]:
    """Some around the spec's lookahead, or else ever longer ones until they gain little."""
    given, arrival = data.problem.lookahead, data.problem.arrival()
    extras: Sequence[int] = _EXTRA_SAMPLES
    if given is not None:
        extras = tuple(sorted({1, *(round(share * (given - arrival)) for share in _SHOWN_SHARES)}))
    lookaheads = [arrival + extra for extra in extras if arrival + extra <= limits.MAX_LOOKAHEAD]
    stages = _TRIAL_STAGES if options.hidden else min(options.stages, _TRIAL_STAGES)
    tried: list[LookaheadErrors] = []
    with progress.step("Comparing lookaheads") as advance:
        for lookahead in lookaheads:
            error = linear = float(data.filter_errors(lookahead)[-1])
            if options.nonlinearity != "linear":
                *_, last = grown(data, stages, lookahead, int(effort * _TRIAL_STEPS) // stages)
                error = _error(data, last.layers, lookahead)
            tried.append(LookaheadErrors(lookahead, linear, error))
            advance()
            recent = [each.floating for each in tried[-_FLAT_TRIALS:]]
            is_flat = len(recent) == _FLAT_TRIALS and recent[0] <= _SMALL_LOSS * min(recent)
            if given is None and is_flat and lookahead > data.problem.arrival(0.5):
                break
    return tried
