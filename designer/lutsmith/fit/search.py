"""Which sizes to try next, and which of the trials is the best.

The search goes in rounds, and each depends only on the results of those before. So it gives the
same answer on any number of workers, and after any interruption.
"""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from lutsmith.fit.ladders import Keys, Ladder
from lutsmith.fit.trials import Trial
from lutsmith.hardware.devices import Device

# These are rules of thumb.
_WORTH_TRYING_DB = 0.25  # a size is tried only if it may gain so much
_EQUAL_DB = 0.1  # of cores whose errors are so close, the smallest wins
_LATER_GAINS = 3  # all larger sizes together gain at most so many times the last doubling's gain
_CLEARLY_WORSE_DB = 1.0
# Training is not steady. Where the error has levelled off to within so many dB, a gap of this ratio
# beside the best size is tried whatever it promises.
_FLAT_DB, _WIDE_GAP = 3.0, 1.4
_NO_ESTIMATE_DB = -0.05  # a core with more error than this does no better than the signals' mean
_BEYOND = sys.maxsize  # stands for a size above all others


class Point(NamedTuple):
    ladder: Ladder
    size: int
    trial: Trial

    @property
    def keys(self) -> Keys:
        return self.ladder.keys[self.size] | self.trial.keys

    @property
    def label(self) -> str:
        words = [self.ladder.label(self.size)]
        if bits := self.trial.keys.get("fixed_point.weight_bits"):
            words.append(f"{bits}-bit weights")
        if loss := self.trial.keys.get("fixed_point.max_loss_db"):
            words.append(f"loss up to {loss:g} dB")
        return ", ".join(words)


class Proposal(NamedTuple):
    ladder: Ladder
    size: int
    first_step: int = 0


@dataclass
class SizeSearch:
    ladders: Sequence[Ladder]
    room: Device
    # By ladder and size. A size whose job failed has no trials.
    tried: dict[Ladder, dict[int, list[Trial]]] = field(default_factory=dict)

    def add(self, ladder: Ladder, size: int, trials: Sequence[Trial]) -> None:
        sizes = self.tried.setdefault(ladder, {})
        # A job that fails ends its size, even if an earlier one left it open.
        sizes[size] = [*sizes.get(size, []), *trials] if trials else []

    @property
    def points(self) -> list[Point]:
        return [
            Point(ladder, size, trial)
            for ladder in self.ladders
            for size, trials in sorted(self.tried.get(ladder, {}).items())
            for trial in trials
        ]

    def is_usable(self, trial: Trial) -> bool:
        return trial.is_built and trial.needs.fits(self.room) and trial.error_db < _NO_ESTIMATE_DB

    @property
    def least_db(self) -> float:
        usable = (point.trial for point in self.points if self.is_usable(point.trial))
        return min((trial.error_db for trial in usable), default=math.inf)

    @property
    def best(self) -> Point | None:
        def size(point: Point) -> float:
            shares = point.trial.needs.shares(self.room)
            return shares["cells"] + shares["memories"]

        bound = self.least_db + _EQUAL_DB
        near = (p for p in self.points if self.is_usable(p.trial) and p.trial.error_db <= bound)
        return min(near, key=size, default=None)

    def proposals(self) -> list[Proposal]:
        """The next round, with the longest jobs first. It is empty when the search is over."""
        found: list[Proposal] = []
        for ladder in self.ladders:
            if tried := self.tried.get(ladder):
                found += self._looser(ladder, tried)
                sizes = dict.fromkeys(self._untried(ladder, dict(sorted(tried.items()))))
            else:
                sizes = dict.fromkeys(ladder.first_sizes)
            found += (Proposal(ladder, size) for size in sizes)
        return sorted(found, key=lambda proposal: -proposal.size)

    def _looser(self, ladder: Ladder, tried: Mapping[int, list[Trial]]) -> Iterator[Proposal]:
        """For the sizes that stopped at a core for which there is no longer room."""
        for size, trials in tried.items():
            for last in trials[-1:]:
                is_outgrown = last.is_built and not last.needs.fits(self.room)
                if is_outgrown and last.next_step and self._may_win(last.error_db):
                    yield Proposal(ladder, size, last.next_step)

    def _untried(self, ladder: Ladder, tried: Mapping[int, list[Trial]]) -> Iterator[int]:
        """No core has less error than its floating-point estimator, or costs less than a smaller
        one. Those two bounds rule out most gaps between the sizes that were tried."""
        floating = {size: trials[-1].floating_db for size, trials in tried.items() if trials}
        best = self.best
        for low, high in pairwise([0, *tried, _BEYOND]):
            between = [size for size in ladder.keys if low < size < high]
            if low and (self._is_dead_end(tried[low]) or self._is_past_the_peak(tried, low)):
                return
            if not between:
                continue
            loss = self._least_loss(tried.get(low, []))
            is_beside_best = best is not None and best.ladder is ladder and best.size in (low, high)
            if high < _BEYOND:
                hope = _interpolated(floating, low, high, between[-1])
                is_flat = floating.get(low, math.inf) < self.least_db + _FLAT_DB
                if self._may_win(hope + loss) or (
                    is_beside_best and is_flat and high >= _WIDE_GAP * low
                ):
                    yield _nearest(between, (max(low, 1) * high) ** 0.5)
            elif self._may_win(_extrapolated(floating) + loss):
                yield from (_nearest(between, factor * low) for factor in (1.5, 2))
            elif is_beside_best:
                yield _nearest(between, 1.5 * low)

    def _fitting_db(self, trials: Sequence[Trial]) -> float:
        return min((t.error_db for t in trials if t.needs.fits(self.room)), default=math.inf)

    def _is_past_the_peak(self, tried: Mapping[int, list[Trial]], size: int) -> bool:
        """Whether the size had to lose so much to fit that a smaller one is clearly better."""
        smaller = (self._fitting_db(trials) for other, trials in tried.items() if other < size)
        error, trials = self._fitting_db(tried[size]), tried[size]
        has_lost = error < math.inf and error > trials[-1].floating_db + _CLEARLY_WORSE_DB
        return has_lost and error > min(smaller, default=math.inf) + _CLEARLY_WORSE_DB

    def _least_loss(self, trials: Sequence[Trial]) -> float:
        """A larger size must lose at least as much as this one did while it was still too large."""
        fitting = self._fitting_db(trials)
        return max((t.error_db - t.floating_db for t in trials if t.error_db < fitting), default=0)

    def _is_dead_end(self, trials: Sequence[Trial]) -> bool:
        """Whether the size cannot be built at all, or does not fit at any bound."""
        if any(trial.needs.fits(self.room) for trial in trials):
            return False
        return not trials or trials[-1].next_step is None

    def _may_win(self, error_db: float) -> bool:
        return error_db < self.least_db - _WORTH_TRYING_DB


def _nearest(sizes: Sequence[int], wanted: float) -> int:
    return min(sizes, key=lambda size: abs(math.log(size / wanted)))


def _interpolated(floating: Mapping[int, float], low: int, high: int, size: int) -> float:
    """The error to expect at a size between two that were tried."""
    if high not in floating or low not in floating:
        return floating.get(high, -math.inf)
    return floating[high] + (floating[low] - floating[high]) * math.log(high / size, high / low) / 2


def _extrapolated(floating: Mapping[int, float]) -> float:
    """The least error to hope for beyond the largest size that was tried."""
    *smaller, largest = floating
    if not smaller:
        return -math.inf
    gain = (floating[smaller[-1]] - floating[largest]) / math.log2(largest / smaller[-1])
    return floating[largest] - _LATER_GAINS * max(gain, 0)
