"""The commands that examine a bundle, and record what they find in its report."""

from pathlib import Path

from lutsmith import flow
from lutsmith.bundle.encoder import ENCODER_FOLDER
from lutsmith.bundle.folder import locked
from lutsmith.bundle.watching import Watch, record_results, watch_bundle
from lutsmith.commands.output import print_notes, show
from lutsmith.errors import InputError, TargetError, VerificationError
from lutsmith.hardware.devices import Target
from lutsmith.synthesis.run import synthesise
from lutsmith.verification.simulators import Simulator


def verify(
    folder: Path, sim: Simulator | None, vectors: int | None, seed: int, waves: bool, as_json: bool
) -> None:
    bundle, verdict = flow.verify_and_record(folder, sim, vectors, seed, waves)
    if as_json or not verdict.fault:
        show(bundle, folder, as_json)
    if verdict.fault:
        raise VerificationError(verdict.fault)
    if verdict.waves and not as_json:
        print(f"Waveforms: {folder / 'waves'}")


def synth(
    folder: Path,
    target: Target | None,
    device: str | None,
    liberty: Path | None,
    timeout: float | None,
    as_json: bool,
    check: bool = False,
) -> None:
    bundle, watch = watch_bundle(folder)
    if not any(name.endswith(".v") for name in bundle.rtl):
        raise InputError(f"{folder / 'rtl'} holds no Verilog; `lutsmith generate` writes it again")
    core, design = bundle.report.core, bundle.design
    result = synthesise(
        bundle.rtl,
        core,
        target,
        device=device,
        liberty=liberty,
        seconds=timeout,
        design=design,
        check=check,
    )
    bundle, notes = record_results(watch, synthesis=result)
    print_notes(notes)
    show(bundle, folder, as_json)
    checks = result.get("checks") or {}
    if failed := [name for name, outcome in checks.items() if outcome == "failed"]:
        raise VerificationError(
            f"the {failed[0]} does not give the golden model's outputs; "
            "`lutsmith verify` tells whether the Verilog does"
        )
    if result["fits"] is False:
        raise TargetError(
            f"the core does not fit the {result['device']}; try a longer hardware.interval"
        )
    if checks.get("netlist") == "not run":
        raise InputError(f"{result['notes'][-1]} Leave out --check, or choose another target.")


def report(folder: Path, as_json: bool) -> None:
    with locked(folder):
        bundle, notes = record_results(Watch(folder))
        if bundle.encoder:
            notes += record_results(Watch(folder / ENCODER_FOLDER))[1]
    print_notes(notes)
    show(bundle, folder, as_json)
