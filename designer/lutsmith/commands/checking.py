"""The commands that examine a bundle, and record what they find in its report."""

from pathlib import Path
from typing import Literal

from lutsmith import flow
from lutsmith.bundle.contents import read_bundle
from lutsmith.commands.output import install_files, show
from lutsmith.errors import InputError, TargetError, VerificationError
from lutsmith.synthesis.run import synthesise
from lutsmith.verification.simulators import Simulator


def verify(
    folder: Path, sim: Simulator | None, vectors: int | None, seed: int, waves: bool, as_json: bool
) -> None:
    try:
        verdict = flow.verify(folder, sim=sim, vectors=vectors, seed=seed, waves=waves)
    except VerificationError:
        if as_json:
            show(read_bundle(folder), folder, as_json)
        raise
    show(read_bundle(folder), folder, as_json)
    if verdict.waves and not as_json:
        print(f"Waveforms: {folder / 'waves'}")


def synth(
    folder: Path,
    target: Literal["ice40", "ecp5", "xilinx", "asic"],
    device: str | None,
    liberty: Path | None,
    timeout: float | None,
    as_json: bool,
) -> None:
    before = read_bundle(folder)
    core, design = before.report.core, before.design
    result = synthesise(
        folder / "rtl", core, target, device=device, liberty=liberty, seconds=timeout, design=design
    )
    bundle = read_bundle(folder)
    if bundle.digest != before.digest:
        raise InputError(f"{folder} changed during synthesis; run it again")
    bundle = bundle.with_synthesis(result)
    install_files(folder, bundle.report_files(), replaces_all=False)
    show(bundle, folder, as_json)
    if result["fits"] is False:
        raise TargetError(
            f"the core does not fit the {result['device']}; try a longer hardware.interval"
        )


def report(folder: Path, as_json: bool) -> None:
    bundle = read_bundle(folder)
    install_files(folder, bundle.report_files(), replaces_all=False)
    show(bundle, folder, as_json)
