"""Runs the search, if one applies, that makes a Design cheaper than word lengths alone do."""

from lutsmith import progress
from lutsmith.quantise.search.base import Incumbent, Search, SearchTask
from lutsmith.quantise.search.cascade.search import CascadeSearch
from lutsmith.quantise.search.one_stage.search import OneStageSearch
from lutsmith.quantise.search.stream.search import StreamSearch
from lutsmith.quantise.word_lengths import Candidate


def searched(task: SearchTask) -> Candidate:
    """The best candidate found, which is `task.start` if nothing beats that."""
    incumbent, searches = Incumbent(task), list[Search]([StreamSearch(task)])
    if _is_symmetric(task) and not task.graph.stream:
        searches = [OneStageSearch(task), CascadeSearch(task)]
    if search := next((each for each in searches if each.applies()), None):
        with progress.step(search.title, search.steps) as advance:
            for _ in range(search.rounds if search.prepare(incumbent, advance) else 0):
                if not search.run_round(incumbent, advance):
                    break
    return incumbent.best


def _is_symmetric(task: SearchTask) -> bool:
    """The searches for matrices assume one snapshot and one level, with −x as likely as x."""
    problem, is_unsigned = task.problem, task.start.design.input.coding == "unsigned"
    return problem.is_odd and not (problem.ranges or is_unsigned) and problem.snapshots == 1
