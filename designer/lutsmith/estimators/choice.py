"""From a Problem to the Estimator that the spec asks for, or the linear one if that is as good."""

from dataclasses import replace

from lutsmith.arrays import decibels
from lutsmith.estimators.adaptive.design import design_adaptive
from lutsmith.estimators.baselines.linear import linear_estimator
from lutsmith.estimators.cascade.design import design_cascade
from lutsmith.estimators.comparison import is_better, squared_errors
from lutsmith.estimators.few_pairs import design_on_all_frames
from lutsmith.estimators.hidden.design import design_hidden
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.nonnegative import kept_nonnegative, without_rectifier
from lutsmith.estimators.paper.expansions import fit_expansion
from lutsmith.estimators.paper.optimisers import by_alternating, by_lbfgs
from lutsmith.estimators.tones.design import aliasing_warnings, design_tones
from lutsmith.graph.graph import Graph
from lutsmith.graph.operations import Lookup, Product
from lutsmith.signals.folds import has_few_pairs
from lutsmith.signals.mixtures import InexactError
from lutsmith.signals.problem import Problem
from lutsmith.signals.recordings import Recordings, ball_summary
from lutsmith.spec.model import DEFAULT_MAX_LOSS_DB, EstimatorSpec

_EXACT = 1e-10  # an NMSE that leaves nothing to gain
_TUNING_VALUES = 1_000_000  # how many values of x the two estimators are compared on
_NO_GAIN = "The nonlinearity gains nothing over the linear estimator here"
_SMALL_GAIN_DB = 1.0  # below this gain, the summary suggests hidden layers; a rule of thumb
_TRY_HIDDEN = (
    "A table does little for these recordings. Learnt layers often do more: "
    "try estimator.hidden = [128]."
)


def design_estimator(
    problem: Problem, options: EstimatorSpec, like: Graph | None = None, effort: float = 1.0
) -> Estimator:
    """The estimator that `options` asks for, or the linear one where that is as good.

    `like` is the graph of hardware that exists. The result then has its stages and layers, whether
    they gain anything or not. An `effort` below 1 shortens the training of hidden layers and of
    adaptive stages to about that share.
    """
    affine, core = linear_estimator(problem), None if like is None else without_rectifier(like)
    estimator = linear = kept_nonnegative(affine, problem, like)
    if core is None:
        gains_nothing = affine.analytic_nmse is not None and affine.analytic_nmse < _EXACT
    else:
        gains_nothing = len(core.of_kind(Product)) <= 1 and not core.of_kind(Lookup)
    if options.hidden and not gains_nothing:
        learnt = design_hidden(problem, options.hidden, affine, core, effort)
        estimator = kept_nonnegative(learnt, problem, like)
    elif options.nonlinearity != "linear":

        def nonlinear(data: Problem, form: Graph | None) -> Estimator:
            if data.has_tones:
                return design_tones(data, options, form, effort)
            if not options.adaptive and data.transform is None:
                return kept_nonnegative(_plain(data, options, form), problem, like)
            stages = design_adaptive(data, options, form, effort)
            # With several snapshots, the last stage has a rectifier of its own.
            return stages if problem.snapshots > 1 else kept_nonnegative(stages, problem, like)

        if gains_nothing:
            gain = None
        elif has_few_pairs(problem):
            estimator, gain = design_on_all_frames(nonlinear, problem, core)
        else:
            estimator = nonlinear(problem, core)
            gain = _gain_db(problem, estimator, linear)
        if like is None:
            estimator = _unless_linear_is_as_good(problem, estimator, linear, gain)
    if problem.has_tones:
        estimator = replace(estimator, warnings=(*estimator.warnings, *aliasing_warnings(problem)))
    elif isinstance(problem.prior, Recordings) and not options.hidden:
        fitted, notes = ball_summary(problem.prior.parts["train"])
        estimator = replace(estimator, fitted=fitted, notes=(*notes, *estimator.notes))
    if problem.sensor.is_real_from_complex:
        earlier = tuple(replace(e, is_real_from_complex=True) for e in estimator.earlier_stages)
        estimator = replace(estimator, is_real_from_complex=True, earlier_stages=earlier)
    return replace(estimator, notes=(*problem.sensor.notes, *estimator.notes))


def _plain(problem: Problem, options: EstimatorSpec, like: Graph | None) -> Estimator:
    """A plain cascade, or one stage with the kind of curve that `options` asks for."""
    if options.nonlinearity == "table":
        return design_cascade(problem, options, like)
    exact = _exact_polynomial(problem, options)
    if options.nonlinearity == "polynomial" and exact:
        return exact
    starts = [design_cascade(problem, options, like), *filter(None, [exact])]
    if options.nonlinearity in ("chebyshev", "trigonometric", "rational"):
        return fit_expansion(problem, options.nonlinearity, options.degree, starts)
    note = "This prior has no exact moments, so the polynomial is fitted on samples."
    return replace(fit_expansion(problem, "chebyshev", options.degree, starts), notes=(note,))


def _exact_polynomial(problem: Problem, options: EstimatorSpec) -> Estimator | None:
    if not problem.has_moments:
        return None
    optimiser = by_alternating if options.method == "alternating" else by_lbfgs
    try:
        return optimiser(problem, options.degree)
    except InexactError:
        return None


def _unless_linear_is_as_good(
    problem: Problem, candidate: Estimator, linear: Estimator, gain: float | None
) -> Estimator:
    chosen, notes = candidate, list(candidate.notes)
    if gain is None:
        chosen = replace(linear, history=candidate.history)
        notes = [f"{_NO_GAIN}, so the design is the linear one."]
    elif gain < DEFAULT_MAX_LOSS_DB:  # rounding to fixed point may take it all back
        notes.append(f'{_NO_GAIN} ({gain:.3f} dB); nonlinearity = "linear" needs no table.')
    if problem.is_recorded and not problem.has_tones and (gain or 0) < _SMALL_GAIN_DB:
        notes.append(_TRY_HIDDEN)
    return replace(chosen, notes=tuple(notes))


def _gain_db(problem: Problem, candidate: Estimator, linear: Estimator) -> float | None:
    """The candidate's gain over the linear estimator, or None if rounding or chance explains it."""
    if candidate.analytic_nmse is not None and linear.analytic_nmse is not None:
        error, rival = candidate.analytic_nmse, linear.analytic_nmse
        is_real = error < rival - _EXACT
    else:
        tune = problem.draw(_TUNING_VALUES // problem.output_shape.size, "tune", batch=1)
        errors, rivals = squared_errors(candidate, tune), squared_errors(linear, tune)
        error, rival = float(errors.mean()), float(rivals.mean())
        is_real = is_better(errors, rivals)
    return decibels(rival) - decibels(error) if is_real else None
