"""The command that finds the best core for a device."""

from pathlib import Path

from lutsmith import flow
from lutsmith.commands.output import check_output, conclude, write_bundle
from lutsmith.hardware import devices
from lutsmith.spec.settings import parse_settings
from lutsmith.synthesis.run import require_programs
from lutsmith.verification import simulators
from lutsmith.verification.simulators import Simulator


def fit(
    spec: Path,
    device: str,
    rate: float | None,
    mhz: float | None,
    share: float,
    settings: list[str],
    output: Path,
    jobs: int | None,
    scheduler: str | None,
    confirms: bool,
    sim: Simulator | None,
    verifies: bool,
    as_json: bool,
) -> None:
    # Matplotlib and joblib take a second to load, which the other commands need not wait for.
    from lutsmith.fit import results
    from lutsmith.fit.goal import Goal, interval_for
    from lutsmith.fit.journal import Journal
    from lutsmith.fit.ladders import OpenChoices
    from lutsmith.fit.running import Fit
    from lutsmith.workers import Workers

    goal, workers = Goal(devices.named(device), share, mhz), Workers(jobs, scheduler)
    overrides = parse_settings(settings)
    if rate is not None:
        overrides["hardware.interval"] = interval_for(rate, mhz)
    choices = OpenChoices(spec, overrides)
    flow.checked_problem(choices.spec)
    check_output(choices.spec, output, results.FILES)
    if verifies:
        simulators.require(sim or "icarus")
    if confirms:
        require_programs(goal.device.target)

    run = Fit(choices, goal, workers, Journal(output))
    if (answer := run.answer(confirms, verifies, sim)) is None:
        run.journal.remove()
        raise results.why_none(run)
    built = answer.built
    if answer.shortfall and not built.failure:
        built = built._replace(failure=results.turned_down(run))
    is_written = write_bundle(built, output, results.files(run, answer, output))
    if not built.failure:
        run.journal.remove()
    closing = results.closing(run, answer, output) if is_written else ""
    conclude(built, output, is_written, as_json, {"fit": results.record(run, answer)}, closing)
