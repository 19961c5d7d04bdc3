"""One job of the search: design an estimator, and loosen its bound until its core fits."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from lutsmith import flow
from lutsmith.arrays import decibels
from lutsmith.bundle import models
from lutsmith.designs.design import Design
from lutsmith.errors import TargetError
from lutsmith.fit.goal import load
from lutsmith.fit.ladders import Keys
from lutsmith.fit.tailoring import Tailored, slower_core, tailored, with_hardware
from lutsmith.hardware.devices import DEVICES, Device, Footprint
from lutsmith.spec.model import Spec

# These are rules of thumb.
_SAVED_A_STEP = 1.35  # one step of the bound saves at most this factor of a resource
_TUNING_MARGIN_DB = 1.0  # the tuning samples are few, and may overstate an error by so much


@dataclass(frozen=True)
class Trial:
    """One estimator at one bound. Errors are in dB, about the signals' mean."""

    step: int  # the bound's place among the ladder's
    keys: Keys  # of [fixed_point] and [hardware], beside the estimator's
    error_db: float
    floating_db: float
    needs: Footprint
    is_built: bool = False  # if not, it was given up early, and its errors are on tuning samples
    # For one that is too large: the smallest devices that hold it, and other keys that make it fit.
    holders: tuple[str, ...] = ()
    slower_keys: Keys = field(default_factory=dict)


class JobResult(NamedTuple):
    trials: list[Trial]
    files: dict[str, bytes]  # the last trial's design.json and models.npz, if it is built


class _GivenUpError(Exception):
    def __init__(self, trial: Trial) -> None:
        self.trial = trial


@dataclass(frozen=True)
class Job:
    spec: Spec  # with the estimator's keys
    losses: tuple[Keys, ...]
    first_step: int
    room: Device
    rival_db: float  # the least error that is known to fit

    def __call__(self) -> JobResult:
        trained, trials, step = flow.train(self.spec), list[Trial](), self.first_step
        while step < len(self.losses):
            trial, files = self._tried(trained, step)
            trials.append(trial)
            if trial.is_built or trial.error_db > self.rival_db + _TUNING_MARGIN_DB:
                return JobResult(trials, files)
            # Steps that cannot save enough are skipped, but the last is always tried.
            skipped = math.log(max(load(trial.needs, self.room), 1), _SAVED_A_STEP)
            step = max(step + 1, min(step + int(skipped), len(self.losses) - 1))
        return JobResult(trials, {})

    def _tried(self, trained: flow.Trained, step: int) -> tuple[Trial, dict[str, bytes]]:
        def screen(design: Design, nmse: float, floating: float) -> None:
            """The test takes most of the time, so a draft that cannot win is not tested."""
            core = tailored(design, self.room)
            if not core.needs.fits(self.room) or decibels(nmse) > self.rival_db + _TUNING_MARGIN_DB:
                raise _GivenUpError(self._described(step, design, core, nmse, floating))

        bound = {key.partition(".")[2]: value for key, value in self.losses[step].items()}
        options = trained.spec.fixed_point.model_copy(update=bound)
        spec = trained.spec.model_copy(update={"fixed_point": options})
        try:
            design, failure = flow.quantised(trained._replace(spec=spec), screen)
        except _GivenUpError as given_up:
            return given_up.trial, {}
        core, accuracy = tailored(design, self.room), design.accuracy
        assert accuracy
        errors = (accuracy.headline(each).nmse for each in (accuracy.fixed, accuracy.floating))
        trial = self._described(step, design, core, *errors)
        if failure and len(self.losses) == 1:
            raise TargetError(str(failure))
        if failure or not core.needs.fits(self.room):
            return trial, {}
        design = with_hardware(design, core.keys)
        rivals = models.dumps(flow.rivals(trained, design))
        return replace(trial, is_built=True), {
            "design.json": design.dumps().encode(),
            "models.npz": rivals,
        }

    def _described(
        self, step: int, design: Design, core: Tailored, nmse: float, floating: float
    ) -> Trial:
        keys = self.losses[step] | _in_hardware(core.keys)
        trial = Trial(step, keys, decibels(nmse), decibels(floating), core.needs)
        if core.needs.fits(self.room) or trial.error_db > self.rival_db:
            return trial
        slower = slower_core(design, self.room)
        slower_keys = _in_hardware(slower.keys) if slower else {}
        return replace(trial, holders=self._holders(core), slower_keys=slower_keys)

    def _holders(self, core: Tailored) -> tuple[str, ...]:
        smallest: dict[str, str] = {}
        for device in DEVICES if core.estimates else ():
            assert core.estimates
            if core.estimates.devices[device.name].fits(device):
                smallest.setdefault(device.series, device.name)
        return tuple(smallest.values())


def _in_hardware(keys: Keys) -> Keys:
    return {f"hardware.{key}": value for key, value in keys.items()}
