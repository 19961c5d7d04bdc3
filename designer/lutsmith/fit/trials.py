"""One job of the search: train an estimator, and shorten its words until its core fits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lutsmith import flow
from lutsmith.accuracy.error_budget import vectors_for
from lutsmith.accuracy.sampling import ranking_nmse
from lutsmith.arrays import decibels
from lutsmith.bundle import models
from lutsmith.designs.design import Design, with_hardware
from lutsmith.fit.goal import load
from lutsmith.fit.ladders import Keys
from lutsmith.fit.tailoring import Tailored, slower_core, tailored
from lutsmith.graph.formats import signed_bits
from lutsmith.graph.operations import Role
from lutsmith.graph.operations.base import array
from lutsmith.hardware.devices import DEVICES, Device, Footprint
from lutsmith.spec.model import Spec

# These are rules of thumb.
_SAVED_A_STEP = 1.35  # one step of the bound saves at most this factor of a resource
_TUNING_MARGIN_DB, _MOST_MARGIN_DB = 0.5, 3.0  # by which a draft may be worse, and still be tested
# With weights of a given width, the bounds that are tried: their own loss, times a margin for the
# quantiser's reserve, plus each of these for the other words.
_RESERVE, _FURTHER_LOSSES_DB = 1.15, (0.3, 1.0, 2.5)
_LEAST_WEIGHT_BITS = 3


@dataclass(frozen=True)
class Trial:
    """One estimator at one bound. Errors are in dB, about the signals' mean."""

    keys: Keys  # of [fixed_point] and [hardware], beside the estimator's
    error_db: float
    floating_db: float
    needs: Footprint
    is_built: bool = False  # if not, it was given up early, and its errors are on tuning samples
    next_step: int | None = None  # the ladder's next looser bound, if it has one
    missed_bound: str = ""  # the quantiser's message, if it could not keep the bound
    # For one that is too large: the smallest devices that hold it, and other keys that make it fit.
    holders: tuple[str, ...] = ()
    slower_keys: Keys = field(default_factory=dict)


class JobResult(NamedTuple):
    trials: list[Trial]
    files: dict[str, bytes]  # of each built trial, in a folder named for its place in the list


class _Attempt(NamedTuple):
    trial: Trial
    design: Design


class _GivenUpError(Exception):
    def __init__(self, attempt: _Attempt) -> None:
        self.attempt = attempt


@dataclass
class Job:
    spec: Spec  # with the estimator's keys
    losses: tuple[Keys, ...]
    first_step: int
    room: Device
    rival_db: float  # the least error that is known to fit

    def __call__(self) -> JobResult:
        self._trained = flow.train(self.spec)
        attempts = list(self._at_looser_bounds())
        too_large = [each for each in attempts if not each.trial.needs.fits(self.room)]
        if too_large and len(self.losses) > 1 and self.spec.fixed_point.weight_bits is None:
            attempts += self._with_short_weights(too_large[-1])
        files = {}
        for place, (trial, design) in enumerate(attempts):
            if trial.is_built:
                files[f"{place}/design.json"] = design.dumps().encode()
                files[f"{place}/models.npz"] = models.dumps(flow.rivals(self._trained, design))
        return JobResult([each.trial for each in attempts], files)

    def _at_looser_bounds(self) -> Iterator[_Attempt]:
        step, last = self.first_step, len(self.losses) - 1
        while step <= last:
            trial, design = self._attempt(self.losses[step])
            yield _Attempt(replace(trial, next_step=step + 1 if step < last else None), design)
            if trial.is_built or self._is_hopeless(trial.error_db):
                return
            # Steps that cannot save enough are skipped, but the last is always tried.
            skipped = math.log(max(load(trial.needs, self.room), 1), _SAVED_A_STEP)
            step = max(step + 1, min(step + int(skipped), last))

    def _with_short_weights(self, too_large: _Attempt) -> Iterator[_Attempt]:
        """A bound shortens all words alike. Where the matrices overfill the block RAMs, it loses
        less to shorten only the weights."""
        for bits in self._weight_widths(too_large):
            width = {"fixed_point.weight_bits": bits}
            finest = self._attempt(width, is_probe=True).trial
            if self._is_hopeless(finest.error_db):
                return
            lost = _RESERVE * max(finest.error_db - finest.floating_db, 0)
            for further in _FURTHER_LOSSES_DB:
                bound = {"fixed_point.max_loss_db": round(lost + further, 1)}
                trial, design = self._attempt(width | bound)
                yield _Attempt(replace(trial, next_step=too_large.trial.next_step), design)
                if trial.is_built:
                    return
                if self._is_hopeless(trial.error_db):
                    break

    def _weight_widths(self, too_large: _Attempt) -> range:
        """Around the width that would free enough block RAMs, the widest first."""
        graph, excess = too_large.design.graph, too_large.trial.needs.memories - self.room.memories
        matrices = [array(graph.parameters, n, 2) for n in graph.parameters_in(Role.WEIGHTS)]
        if excess <= 0 or not matrices:
            return range(0)
        bits = max(signed_bits(matrix.min(), matrix.max()) for matrix in matrices)
        enough = bits - math.ceil(excess * self.room.block_bits / sum(m.size for m in matrices))
        return range(min(enough + 1, bits - 1), max(enough - 1, _LEAST_WEIGHT_BITS) - 1, -1)

    def _is_hopeless(self, error_db: float) -> bool:
        """The tuning samples are few, and one vector that fails can overstate an error."""
        failure = 1 / vectors_for(self._trained.estimator) / 10 ** (self.rival_db / 10)
        margin = min(_TUNING_MARGIN_DB + decibels(1 + failure), _MOST_MARGIN_DB)
        return error_db > self.rival_db + margin

    def _attempt(self, keys: Keys, is_probe: bool = False) -> _Attempt:
        def screen(design: Design, nmse: float, floating: float) -> None:
            """The test takes most of the time, so a draft that cannot win is not tested."""
            core = tailored(design, self.room)
            if is_probe or not core.needs.fits(self.room) or self._is_hopeless(decibels(nmse)):
                trial = self._described(keys, design, core, nmse, floating)
                raise _GivenUpError(_Attempt(trial, design))

        spec, changes = self._trained.spec, {k.partition(".")[2]: v for k, v in keys.items()}
        spec = spec.model_copy(update={"fixed_point": spec.fixed_point.model_copy(update=changes)})
        try:
            design, failure = flow.quantised(self._trained._replace(spec=spec), screen)
        except _GivenUpError as given_up:
            return given_up.attempt
        core, accuracy = tailored(design, self.room), design.accuracy
        assert accuracy
        fixed, floating = (accuracy.headline(f).nmse for f in (accuracy.fixed, accuracy.floating))
        if failure or is_probe or not core.needs.fits(self.room):
            trial = self._described(keys, design, core, fixed, floating)
            return _Attempt(replace(trial, missed_bound=str(failure or "")), design)
        ranked = self._ranked(design, fixed)
        trial = self._described(keys, design, core, ranked, floating * ranked / (fixed or 1.0))
        self.rival_db = min(self.rival_db, trial.error_db)
        return _Attempt(replace(trial, is_built=True), with_hardware(design, core.keys))

    def _ranked(self, design: Design, tested: float) -> float:
        """Recordings have no further vectors, and a stream or a list keeps its own measure."""
        problem = self._trained.problem
        if problem.is_recorded or design.graph.stream or design.lists:
            return tested
        return ranking_nmse(design, problem, tested)

    def _described(
        self, keys: Keys, design: Design, core: Tailored, nmse: float, floating: float
    ) -> Trial:
        trial = Trial(
            keys | _in_hardware(core.keys), decibels(nmse), decibels(floating), core.needs
        )
        if core.needs.fits(self.room) or trial.error_db > self.rival_db:
            return trial
        slower = slower_core(design, self.room)
        slower_keys = _in_hardware(slower.keys) if slower else {}
        return replace(trial, holders=_smallest_holders(core), slower_keys=slower_keys)


def _smallest_holders(core: Tailored) -> tuple[str, ...]:
    """Of each series."""
    smallest: dict[str, str] = {}
    for device in DEVICES:
        if core.elsewhere[device.name].fits(device):
            smallest.setdefault(device.series, device.name)
    return tuple(smallest.values())


def _in_hardware(keys: Keys) -> Keys:
    return {f"hardware.{key}": value for key, value in keys.items()}
