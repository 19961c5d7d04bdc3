"""The choice of sizes, on made-up problems whose every point is known."""

from dataclasses import replace

import numpy as np
import pytest

from lutsmith.fit.ladders import Ladder
from lutsmith.fit.search import SizeSearch
from lutsmith.fit.trials import Trial
from lutsmith.hardware.devices import Footprint, named

SIZES = 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 32
LOSSES = 0.05, 0.2, 0.5, 1, 2, 4, 8
ROOM = named("ecp5-25k")


class Landscape:
    """The error falls towards a floor, and the cells rise with the size and fall with the loss."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.shapes = {
            Ladder(name, {size: {} for size in SIZES}, first, ({},) * len(LOSSES)): (
                rng.uniform(8, 40),
                rng.uniform(1.5, 8),
                10 ** rng.uniform(2.8, 4.2),
            )
            for name, first in (("one", (4, 8)), ("other", (1, 4)))
        }
        self.jobs = 0

    def trial(self, ladder, size, step, room):
        floor, pace, cells = self.shapes[ladder]
        floating = -floor * (1 - np.exp(-size / pace))
        needs = Footprint(int(cells * size * 0.85**step), 0, 0, 0)
        looser = step + 1 if step + 1 < len(LOSSES) else None
        return Trial({}, floating + LOSSES[step], floating, needs, needs.fits(room), looser)

    def least_db(self, room):
        places = ((n, size, step) for n in self.shapes for size in SIZES for step in range(7))
        return min(t.error_db for place in places if (t := self.trial(*place, room)).is_built)

    def explore(self, search):
        while proposals := search.proposals():
            for ladder, size, first in proposals:
                trials = [self.trial(ladder, size, step, search.room) for step in range(first, 7)]
                count = next((n for n, t in enumerate(trials, 1) if t.is_built), len(trials))
                search.add(ladder, size, trials[:count])
                self.jobs += 1


def test_it_ends_near_the_best_of_all_points_with_few_jobs():
    gaps, jobs = [], []
    for seed in range(200):
        landscape = Landscape(seed)
        landscape.explore(search := SizeSearch(list(landscape.shapes), ROOM))
        gaps.append(search.best.trial.error_db - landscape.least_db(ROOM))
        jobs.append(landscape.jobs)
    assert max(gaps) < 0.5
    assert np.mean(jobs) < len(SIZES)  # half of all


@pytest.mark.parametrize("seed", range(20))
def test_after_the_room_shrinks_it_finds_the_best_for_the_new_room(seed):
    landscape = Landscape(seed)
    landscape.explore(search := SizeSearch(list(landscape.shapes), ROOM))
    search.room = replace(ROOM, cells=int(0.85 * search.best.trial.needs.cells))
    landscape.explore(search)
    assert search.best.trial.needs.fits(search.room)
    assert search.best.trial.error_db < landscape.least_db(search.room) + 0.5


def test_of_equal_errors_the_smaller_core_wins():
    ladder = Ladder("one", {4: {}, 8: {}}, (4, 8), ({},))
    search = SizeSearch([ladder], ROOM)
    for size, error in ((4, -20.0), (8, -20.05)):
        search.add(ladder, size, [Trial({}, error, error, Footprint(size * 99, 0, 0, 0), True)])
    assert search.best.size == 4
