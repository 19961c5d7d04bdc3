"""Runs the search, if one applies, that makes a Design cheaper than word lengths alone do."""

from lutsmith import progress
from lutsmith.quantise.search.base import Incumbent, SearchTask
from lutsmith.quantise.search.cascade.search import CascadeSearch
from lutsmith.quantise.search.one_stage.search import OneStageSearch
from lutsmith.quantise.word_lengths import Candidate


def searched(task: SearchTask) -> Candidate:
    """The best candidate found, which is `task.start` if nothing beats that."""
    incumbent, searches = Incumbent(task), (kind(task) for kind in (OneStageSearch, CascadeSearch))
    if _is_symmetric(task) and (search := next((s for s in searches if s.applies()), None)):
        with progress.step(search.title, search.steps) as advance:
            for _ in range(search.rounds if search.prepare(incumbent, advance) else 0):
                if not search.run_round(incumbent, advance):
                    break
    return incumbent.best


def _is_symmetric(task: SearchTask) -> bool:
    """The searches assume one snapshot, at one level, in which x and −x are equally likely."""
    problem, is_unsigned = task.problem, task.start.design.input.coding == "unsigned"
    return problem.is_odd and not (problem.ranges or is_unsigned) and problem.snapshots == 1
