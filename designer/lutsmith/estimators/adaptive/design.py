"""Designs an adaptive cascade.

Each form of stage gets a short trial training in each candidate scaling. The pair that does best
is then trained in full.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from lutsmith import progress
from lutsmith.estimators.adaptive.dataset import Dataset, TuningSet, conditions
from lutsmith.estimators.adaptive.input_output import with_ports, with_synthesis
from lutsmith.estimators.adaptive.scaling import Scaling, candidate_scalings
from lutsmith.estimators.adaptive.stages import StageBuilder, StageSignals
from lutsmith.estimators.adaptive.structure import CascadeStructure, StageForm
from lutsmith.estimators.adaptive.truncation import truncated
from lutsmith.estimators.model import Estimator
from lutsmith.estimators.training.adam import Schedule, Variable
from lutsmith.estimators.training.loop import even_checkpoints, train
from lutsmith.estimators.training.losses import RelativeError
from lutsmith.graph.graph import Graph
from lutsmith.signals.problem import Problem
from lutsmith.spec.model import DEFAULT_ADAPTIVE_STAGES, EstimatorSpec

# The constants here are rules of thumb, unless a comment gives a measurement.
_BATCH_VALUES, _LEAST_BATCH = 2**13, 48  # a batch's values of x, and its least number of vectors
_STEPS_PER_STAGE = 200
_MOST_WORK = 2.5e8  # of the full training, in values that pass a stage: about half a minute
_TRIAL_SHARE = 0.15  # a trial takes this share of the full training's steps
_RATE = 0.02  # multiplies every variable's own learning rate
_MAX_GRADIENT_NORM = 30.0  # several times the usual norm: it clips only gradients that explode
# With very unequal columns, each entry's threshold has to move by octaves, and the rare large
# gradients are the false alarms that matter most. On a 12×24 matrix with column norms from 0.001
# to 1, five times the steps took two stages from an NMSE of 0.047 to 0.031. With the columns fully
# equalised, a limit of 300 in place of 30 took the largest squared error from 2,985 to 145.
_UNEVEN_STEPS, _UNEVEN_GRADIENT_NORM = 5, 300.0
# Tuning samples, in values of x. A few failures set the error, so choosing between candidates
# takes many more samples than following the training's progress.
_CHOOSING_VALUES, _CHECKING_VALUES = 2**21, 2**18
_CHECKS = 8  # how often the full training measures its error
_LARGE_HANDICAP = 0.2  # the share of a form's handicap that counts where the products dominate
_NEGLIGIBLE = 10 ** (0.02 / 10)  # more training or more stages must gain this factor: 0.02 dB
_ONLY_ADAPTIVE = (
    "A fast transform has only adaptive stages, so estimator.adaptive = false does not apply; "
    'estimator.transform = "dense" gives a plain cascade.'
)


@dataclass(frozen=True, eq=False)
class _Setting:
    """One candidate scaling, with samples in its coordinates."""

    scaling: Scaling
    dataset: Dataset
    tuning: TuningSet

    @property
    def batch_size(self) -> int:
        return max(_BATCH_VALUES // self.dataset.size, self.dataset.at_least(_LEAST_BATCH))


@dataclass(frozen=True, eq=False)
class _Contender:
    """A cascade of one form in one setting, at some point of its training."""

    form: StageForm
    setting: _Setting
    stages: tuple[StageSignals, ...]
    variables: Mapping[str, Variable]
    graph: Graph  # from z to the targets

    @cached_property
    def nmse(self) -> float:
        return self.setting.tuning.nmse(self.graph)

    @property
    def score_db(self) -> float:
        """The NMSE plus a handicap for the form's hardware. The lowest score wins."""
        share = _LARGE_HANDICAP if self.setting.scaling.products.is_large else 1
        return float(10 * np.log10(self.nmse) + share * self.form.handicap_db)


def design_adaptive(
    problem: Problem, options: EstimatorSpec, like: Graph | None = None, effort: float = 1.0
) -> Estimator:
    """With `like`, an adaptive core's graph, the result has that graph's operations."""
    if like is not None:
        return train_adaptive(problem, CascadeStructure.of(like), effort)
    # A fast transform gets these stages even where the spec has no word of them.
    is_chosen = bool({"stages", "nonlinearity"} & options.model_fields_set)
    stages = options.stages if is_chosen else DEFAULT_ADAPTIVE_STAGES
    estimator = train_adaptive(problem, CascadeStructure.open(problem, stages), effort)
    if options.adaptive or "adaptive" not in options.model_fields_set:
        return estimator
    return replace(estimator, notes=(_ONLY_ADAPTIVE, *estimator.notes))


def train_adaptive(problem: Problem, structure: CascadeStructure, effort: float = 1.0) -> Estimator:
    """The best cascade found within `structure`. `effort` multiplies the training steps and the
    number of tuning samples."""
    # Scale for the middle condition. Whitening for the best SNR would amplify noise at the worst.
    middle, settings = conditions(problem)[-1], []
    for scaling in candidate_scalings(middle, structure.whitens, structure.scales_output):
        dataset = Dataset(problem, scaling.normalisation)
        settings.append(_Setting(scaling, dataset, dataset.tuning(int(effort * _CHOOSING_VALUES))))
    steps = int(effort * _affordable_steps(settings[-1], structure.stages))
    start, best = _best_trial(settings, structure, int(steps * _TRIAL_SHARE))
    checking = best.setting.dataset.tuning(int(effort * _CHECKING_VALUES))
    history = [checking.nmse(start.graph), checking.nmse(best.graph)]
    if best.nmse * _NEGLIGIBLE < start.nmse:
        with progress.step("Training the stages", _CHECKS) as advance:
            for trained in _training(best, steps, _CHECKS, seed=1):
                history.append(checking.nmse(trained.graph))
                advance()
        best = trained if trained.nmse < best.nmse else best
    else:
        best = start
    return replace(_estimator(best, checking, structure.may_shorten), history=tuple(history))


def _affordable_steps(setting: _Setting, stages: int) -> int:
    values = stages * setting.batch_size * setting.dataset.size
    work = values * (1 + setting.scaling.products.work_per_value)
    wanted = stages * _STEPS_PER_STAGE * (_UNEVEN_STEPS if setting.scaling.amplifies else 1)
    return min(int(_MOST_WORK / work), wanted)


def _best_trial(
    settings: list[_Setting], structure: CascadeStructure, steps: int
) -> tuple[_Contender, _Contender]:
    """The best contender, before and after its trial training."""
    best: tuple[_Contender, _Contender] | None = None
    pairs = list(product(structure.forms, settings))
    with progress.step("Trying the forms of stage", len(pairs)) as advance:
        for form, setting in pairs:
            start = _untrained(form, setting, structure.stages)
            (trial,) = _training(start, steps, 1, seed=0)
            # Message passing starts from theory, so a short training can make it worse.
            if not form.has_momentum and start.nmse < trial.nmse:
                trial = start
            if best is None or trial.score_db < best[1].score_db:
                best = start, trial
            advance()
    assert best is not None
    return best


def _untrained(form: StageForm, setting: _Setting, stages: int) -> _Contender:
    cascade = StageBuilder(setting.dataset, setting.scaling, form)
    for number in range(1, stages + 1):
        cascade.add_stage(is_last=number == stages)
    graph = with_synthesis(cascade.builder.graph(), setting.dataset.normalisation)
    return _Contender(form, setting, tuple(cascade.stages), cascade.builder.variables, graph)


def _training(start: _Contender, steps: int, checks: int, seed: int) -> Iterator[_Contender]:
    """The contender at each of so many evenly spaced checks."""
    setting, checkpoints = start.setting, even_checkpoints(steps, checks)
    variables = {name: replace(v, rate=v.rate * _RATE) for name, v in start.variables.items()}
    limit = _UNEVEN_GRADIENT_NORM if setting.scaling.amplifies else _MAX_GRADIENT_NORM
    schedule = Schedule(steps, "cosine", max_gradient_norm=limit)
    batches = setting.dataset.batches(setting.batch_size, seed)
    losses = [RelativeError() for _ in setting.dataset.conditions]
    graphs = train(start.graph, variables, schedule, batches, losses, checkpoints)
    return (replace(start, graph=graph) for graph in graphs)


def _estimator(best: _Contender, checking: TuningSet, may_shorten: bool) -> Estimator:
    """The contender in the user's units, without any last stages that gain nothing."""
    setting, stages, dataset = best.setting, best.stages, best.setting.dataset
    graphs = [*truncated(best.graph, stages[:-1], dataset, setting.scaling), best.graph]
    # The small set of samples rules out most shorter cascades, and the large set confirms one.
    bound = _NEGLIGIBLE * checking.nmse(best.graph)
    as_good = (
        number
        for number, graph in enumerate(graphs[:-1] if may_shorten else [], 1)
        if checking.nmse(graph) <= bound and setting.tuning.nmse(graph) <= _NEGLIGIBLE * best.nmse
    )
    useful = next(as_good, len(graphs))
    *earlier, whole = (
        Estimator(with_ports(graph, dataset.normalisation), dataset.problem.is_complex)
        for graph in graphs[:useful]
    )
    notes = [f"The stages are adaptive, in the form of {best.form.description}."]
    if useful < len(stages):
        notes.append(f"Stages after the first {useful} gain nothing, and are left out.")
    return replace(whole, earlier_stages=tuple(earlier), notes=tuple(notes))
