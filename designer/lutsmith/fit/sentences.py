"""What a fit says about its trials, its answer, and what would fit."""

import json

from lutsmith.fit.goal import Goal, scarcest
from lutsmith.fit.ladders import Keys
from lutsmith.fit.search import Point, SizeSearch
from lutsmith.hardware.devices import Device

_WORTH_MENTIONING_DB = 1.0  # a core that does not fit is mentioned if it is so much better


def outcome(point: Point, room: Device) -> str:
    trial = point.trial
    verdict = "fits" if trial.is_built else "no gain" if trial.needs.fits(room) else "too large"
    if trial.missed_bound:
        verdict = "misses the bound"
    return f"{point.label}: {_error(point)}, {_need(point, room)}; {verdict}"


def place(goal: Goal) -> str:
    return f"{goal.share:.0%} of " * (goal.share < 1) + f"the {goal.device.name}"


def settings(keys: Keys) -> str:
    pairs = (f"no {key}" if v is None else f"{key} = {json.dumps(v)}" for key, v in keys.items())
    return ", ".join(pairs)


def nothing_fits(search: SizeSearch, goal: Goal) -> str:
    points = [point for point in search.points if not point.trial.needs.fits(search.room)]
    smallest = min(points, key=lambda point: point.trial.needs.share(search.room))
    text = f"no core fits {place(goal)}. The smallest one ({smallest.label}) takes "
    text += f"{_need(smallest, search.room)}."
    better = [
        p for p in points if p.trial.error_db < smallest.trial.error_db - _WORTH_MENTIONING_DB
    ]
    cures = list(filter(None, (_cure(smallest, goal), _best_cure(better, goal))))
    return " ".join([text, *(cures or ["No known device holds it, at any interval."])])


def better_elsewhere(search: SizeSearch, goal: Goal) -> str | None:
    bound = search.least_db - _WORTH_MENTIONING_DB
    return _best_cure([point for point in search.points if point.trial.error_db < bound], goal)


def _best_cure(points: list[Point], goal: Goal) -> str | None:
    cures = (_cure(point, goal) for point in sorted(points, key=lambda p: p.trial.error_db))
    return next(filter(None, cures), None)


def _cure(point: Point, goal: Goal) -> str | None:
    trial, ways = point.trial, []
    if keys := {k: v for k, v in trial.slower_keys.items() if k != "hardware.max_dsps"}:
        ways.append(f"here with {settings(keys)}")
    if holders := [name for name in trial.holders if name != goal.device.name or goal.share < 1]:
        listed = " or ".join(filter(None, (", ".join(holders[:-1]), holders[-1])))
        whole = "a whole " if goal.share < 1 else "an "
        ways.append(f"{whole}{listed} at this rate")
    text = f"A core of {_error(point)} ({point.label}) would fit {', or '.join(ways)}."
    return text if ways else None


def _error(point: Point) -> str:
    error = point.trial.error_db
    text = f"{error:.2f} dB" if point.trial.is_built else f"about {error:.1f} dB"
    return text.replace("-", "−")


def _need(point: Point, room: Device) -> str:
    needs = point.trial.needs
    return needs.worded(scarcest(needs, room), room.target, of=room)
