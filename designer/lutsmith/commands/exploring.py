"""The commands that build many designs."""

import json
from pathlib import Path

from lutsmith.bundle.folder import check_free
from lutsmith.commands.output import install_files, say
from lutsmith.errors import TargetError
from lutsmith.hardware import devices
from lutsmith.spec.settings import parse_settings, parse_variations
from lutsmith.verification import simulators


def sweep(
    spec: Path,
    vary: list[str],
    settings: list[str],
    output: Path,
    device: str,
    jobs: int | None,
    scheduler: str | None,
    verifies: bool,
    as_json: bool,
) -> None:
    from lutsmith.sweep.results import print_results, result_files, with_pareto
    from lutsmith.sweep.running import run_sweep
    from lutsmith.workers import Workers

    if verifies and not scheduler:
        simulators.require("icarus")
    variations = parse_variations(vary)
    workers, chip = Workers(jobs, scheduler), devices.named(device)
    rows = run_sweep(spec, parse_settings(settings), variations, output, verifies, workers, chip)
    rows = with_pareto(rows)
    install_files(output, result_files(rows, list(variations), chip), replaces_all=False)
    if as_json:
        print(json.dumps(rows, indent=2, default=str))
    else:
        print_results(rows, list(variations), chip)
        print(f"\nWrote {output / 'sweep.csv'} and {output / 'sweep.png'}")
    if failed := sum(row["status"] == "failed" for row in rows):
        raise TargetError(f"{failed} of {len(rows)} points failed; sweep.csv gives the reasons")


def figures(output: Path, matrix: list[Path] | None, as_json: bool) -> None:
    from lutsmith.figures import draw_figures

    check_free(output, ())
    images = draw_figures(matrix or [])
    install_files(output, images, replaces_all=False)
    paths = [str(output / name) for name in images]
    say(as_json, {"figures": paths}, "\n".join(f"Wrote {path}" for path in paths))
