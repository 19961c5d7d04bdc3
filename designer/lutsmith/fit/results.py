"""What a fit leaves: its files, its JSON, its closing words, or the error that says why not."""

import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from lutsmith.bundle.contents import SPEC_FILE
from lutsmith.errors import TargetError
from lutsmith.fit import sentences
from lutsmith.fit.plot import plot
from lutsmith.fit.running import Answer, Fit
from lutsmith.report.sentences import counted
from lutsmith.spec.writing import spec_text

FILES = SPEC_FILE, "fit.png"


def files(run: Fit, answer: Answer, folder: Path) -> dict[str, bytes]:
    choices, point = run.choices, answer.point
    choices.check_unchanged()
    heading = (
        f"# `lutsmith fit` chose this for {sentences.place(run.goal)}, and `lutsmith build` makes "
        f"the same core of it.\n# It set {sentences.settings(point.keys) or 'no key'}.\n\n"
    )
    text = spec_text(
        choices.path, {**choices.overrides, **point.keys, "name": choices.spec.name}, folder
    )
    contents = (heading + text).encode(errors="surrogateescape"), plot(run.search, point, run.goal)
    return dict(zip(FILES, contents, strict=True))


def record(run: Fit, answer: Answer) -> dict[str, Any]:
    trials = [
        {"keys": point.keys, "nmse_db": point.trial.error_db, "tested": point.trial.is_built}
        | asdict(point.trial.needs)
        | {"fits": point.trial.needs.fits(run.search.room)}
        for point in run.search.points
    ]
    goal = run.goal
    asked = {"device": goal.device.name, "share": goal.share, "mhz": goal.mhz}
    return asked | {"keys": answer.point.keys, "trials": trials}


def closing(run: Fit, answer: Answer, folder: Path) -> str:
    goal, report = run.goal, answer.built.bundle.report
    lines = [
        f"Synthesis turned down {each.point.label}: {each.shortfall}." for each in run.turned_down
    ]
    if not answer.shortfall:
        trials = counted(len(run.search.points), "trial")
        result = report.synthesis.get(goal.device.target)
        lines.append(f"The best of {trials} for {sentences.place(goal)}: {answer.point.label}.")
        if result is None:
            lines.append(
                f"Only its estimate fits; `lutsmith synth --device {goal.device.name}` confirms it."
            )
        if mhz := goal.mhz or (result and result["mhz"] and math.floor(result["mhz"])):
            rate = int(mhz * 1e6 / report.core.interval_cycles)
            unknown = ", if it reaches that clock" * (result is None or not result["mhz"])
            lines.append(f"At {mhz:g} MHz it takes {rate:,} vectors a second{unknown}.")
        if not (run.choices.spec.hardware.interval or report.core.interval_cycles == 1):
            lines.append("No rate was given, so any would do; --rate and --mhz ask for one.")
        lines += filter(None, [sentences.better_elsewhere(run.search, goal)])
    return "\n".join([*lines, f"Wrote {folder / FILES[0]} and {folder / FILES[1]}"])


def turned_down(run: Fit) -> TargetError:
    """For a fit of which synthesis confirmed no core."""
    goal, first = run.goal, run.turned_down[0]
    results = (each.built.bundle.report.synthesis[goal.device.target] for each in run.turned_down)
    cure = "choose a larger device, or a lower rate"
    if goal.mhz and (fastest := max(result["mhz"] or 0 for result in results)):
        cure = f"the fastest reached {fastest:.1f} MHz, so try --mhz {math.floor(fastest)}"
    return TargetError(
        f"synthesis confirmed no core for {sentences.place(goal)}. The best one "
        f"({first.point.label}) failed because {first.shortfall}; {cure}"
    )


def why_none(run: Fit) -> TargetError:
    points, room = run.search.points, run.search.room
    if missed := [point for point in points if point.trial.missed_bound]:
        nearest = min(missed, key=lambda point: point.trial.error_db)
        return TargetError(
            f"no core that fits {sentences.place(run.goal)} keeps the bound. The nearest "
            f"({nearest.label}): {nearest.trial.missed_bound}"
        )
    if not all(point.trial.needs.fits(room) for point in points):
        return TargetError(sentences.nothing_fits(run.search, run.goal))
    if run.refusals:
        label = min(run.refusals, key=len)
        return TargetError(f"no estimator could be built. For one ({label}): {run.refusals[label]}")
    return TargetError("no estimator does better than the signals' mean; check the spec's prior")
