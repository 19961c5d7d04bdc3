"""Measures a bundle from outside, by its report.json and rtl/. Only --quick reads design.json."""

import json
import os
import re
import shutil
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from lutsmith import Design, programs
from lutsmith.verification import simulators

QUICK = "LUTSMITH_QUICK"  # set by --quick
_QUICK_VECTORS = 100
_HERE = Path(__file__).parent
_SECONDS = 4 * 3600.0
_PIECE_BITS = 256  # as in driver.v
_SEEDS = range(1, 6)

Estimate = Callable[[np.ndarray], np.ndarray]


class CoreError(Exception):
    """The Verilog does not do what its report says."""


@contextmanager
def running(bundle: Path, loaded: Path | None = None, sim: str | None = None) -> Iterator[Estimate]:
    """Compiles the core once, and gives a function from y to x̂, one vector a row.

    Each call checks the latency and the interval. `loaded` is the result of `lutsmith update`,
    whose image is first written into the core.
    """
    report = json.loads(((loaded or bundle) / "report.json").read_text())
    rtl = {path.name: path.read_bytes() for path in (bundle / "rtl").iterdir()}
    with simulators.workbench(rtl) as folder:
        shutil.copy(_HERE / "driver.v", folder / "rtl" / "lutsmith__driver.v")
        (folder / "image.txt").write_text((loaded / "image.txt").read_text() if loaded else "")
        if sim == "verilator" or (sim is None and simulators.has_verilator()):
            shutil.copy(_HERE / "driver.cpp", folder)
            options = [*_macros(report), "-CFLAGS", "-O1", "../driver.cpp"]
            simulators.compile_verilator(folder, "driver", options, _SECONDS)
            program = [folder / "build" / "driver"]
        else:
            simulators.compile_icarus(folder, ["driver"], _macros(report), _SECONDS)
            program = [programs.require("vvp"), "-n", "../build/sim.vvp"]

        def estimate(y: np.ndarray) -> np.ndarray:
            values = np.ascontiguousarray(y, complex).view(float) if np.iscomplexobj(y) else y
            (folder / "beats.bin").write_bytes(_packed(report["input"], values))
            command = [*program, f"+vectors={len(y)}"]
            log = programs.run(command, cwd=folder / "rtl", seconds=_SECONDS).stdout
            x = _unpacked(report["output"], (folder / "beats.hex").read_text(), len(y))
            _check_timing(report, log, len(y))
            if report["output"].get("detections"):
                x = _spread(report["output"], x)
            return x.view(complex) if np.iscomplexobj(y) else x

        def estimate_quickly(y: np.ndarray) -> np.ndarray:
            x = Design.load((loaded or bundle) / "design.json")(y)
            if not np.array_equal(estimate(y[:_QUICK_VECTORS]), x[:_QUICK_VECTORS]):
                raise CoreError("the Verilog and the golden model differ")
            return x

        yield estimate_quickly if os.environ.get(QUICK) else estimate


def _spread(port: dict[str, Any], words: np.ndarray) -> np.ndarray:
    """Whole vectors from lists. The index −1 of a spare record falls on one more entry."""
    count, parts = len(words), 1 + port["complex"]
    records = words.reshape(count, port["detections"], -1)
    entries = np.zeros((count, port["entries"] + 1, records.shape[2] - 1))
    indices = np.rint(records[:, :, 0] / port["lsb"]).astype(int)
    entries[np.arange(count)[:, None], indices] = records[:, :, 1:]
    by_snapshot = entries[:, :-1].reshape(count, port["entries"], -1, parts).swapaxes(1, 2)
    return by_snapshot.reshape(count, -1)


def rtl_nmse(
    bundle: Path,
    x: np.ndarray,
    y: np.ndarray,
    level: float = 1.0,
    loaded: Path | None = None,
    sim: str | None = None,
) -> float:
    """The NMSE that the Verilog reaches, with signal and noise multiplied by `level`."""
    with running(bundle, loaded, sim) as estimate:
        return nmse(estimate(level * y), level * x)


def nmse(estimates: np.ndarray, x: np.ndarray) -> float:
    return float((np.linalg.norm(estimates - x) / np.linalg.norm(x)) ** 2)


def ice40_cost(
    sources: Sequence[Path], top: str, timing: bool = False, block_ram: bool = False
) -> dict[str, float]:
    """Logic cells, with no DSP, and with no block RAM unless `block_ram` is set.

    With `timing`, also the median MHz of five
    placements on an HX8K, whose pins must suffice. Memory files lie beside the sources."""
    yosys, nextpnr = programs.require("yosys"), programs.require("nextpnr-ice40")
    files = [*sources, *(path for path in sources[0].parent.iterdir() if path.suffix != ".v")]
    with programs.scratch_folder() as folder:
        for path in filter(Path.is_file, files):
            shutil.copy(path, folder)

        def run(*command: object, seconds: float = _SECONDS) -> str:
            return programs.run([*map(str, command)], cwd=folder, seconds=seconds).stdout

        script = f"synth_ice40 {'' if block_ram else '-nobram'} -top {top} -json mapped.json"
        run(yosys, "-q", "-p", script, *(path.name for path in sources))
        device = nextpnr, "--json=mapped.json", "--hx8k", "--package=ct256", "--timing-allow-fail"
        packed = run(*device, "--pack-only")
        cells, rams = (int(re.findall(rf"ICESTORM_{n}: +(\d+)", packed)[0]) for n in ("LC", "RAM"))
        cost = {"cells": cells} | ({"block RAMs": rams} if block_ram else {})
        if not timing:
            return {**cost}
        clocks = []
        for seed in _SEEDS:
            with suppress(programs.TimeLimitError):  # on some seeds the router never finishes
                log = run(*device, f"--seed={seed}", seconds=30 + cells / 30)
                clocks.append(float(re.findall(r"Max frequency .*?: ([\d.]+) MHz", log)[-1]))
    return {**cost, "mhz": statistics.median(clocks or [float("nan")])}


def bundle_cost(bundle: Path, timing: bool = False) -> dict[str, float]:
    top = json.loads((bundle / "report.json").read_text())["top"]
    return ice40_cost(sorted(bundle.glob("rtl/*.v")), top, timing)


def _beats(port: dict[str, Any]) -> int:
    return -(-port["values"] // port["lanes"])


def _macros(report: dict[str, Any]) -> list[str]:
    cycles = report["latency_cycles"] + report["interval_cycles"]
    macros = {"TOP": report["top"], report["interface"].upper(): 1, "PATIENCE": 100 + 2 * cycles}
    for side, port in (("IN", report["input"]), ("OUT", report["output"])):
        macros[f"{side}_WIDTH"] = port["lanes"] * port["lane_bits"]
        macros[f"{side}_BEATS"] = _beats(port)
    if report.get("control"):
        macros["CONTROL_BITS"] = report["control"]["address_bits"]
    return [f"-D{name}={value}" for name, value in macros.items()]


def _packed(port: dict[str, Any], values: np.ndarray) -> bytes:
    """Each beat as whole bytes, the highest first."""
    half, coding = 2 ** (port["bits"] - 1), port.get("format", "signed")
    codes = np.floor(values / port["lsb"] + 0.5) + half * (coding == "offset_binary")
    codes = np.clip(codes, *((-half, half - 1) if coding == "signed" else (0, 2 * half - 1)))
    codes = np.pad(codes.astype(np.int64), ((0, 0), (0, -port["values"] % port["lanes"])))
    planes = [(codes >> min(bit, 63) & 1).astype(np.uint8) for bit in range(port["lane_bits"])]
    beats = np.stack(planes, axis=-1).reshape(len(values) * _beats(port), -1)
    return np.packbits(beats, axis=1, bitorder="little")[:, ::-1].tobytes()


def _unpacked(port: dict[str, Any], text: str, vectors: int) -> np.ndarray:
    width, beats = port["lanes"] * port["lane_bits"], vectors * _beats(port)
    digits = -(-width // _PIECE_BITS) * _PIECE_BITS // 4
    if len(text) != beats * digits:
        raise CoreError(f"{len(text) // digits} beats came out, not {beats}")
    if re.search("[xXzZ]", text):
        raise CoreError("an output has undefined bits")
    octets = np.frombuffer(bytes.fromhex(text), np.uint8).reshape(beats, -1)[:, ::-1]
    bits = np.unpackbits(octets, axis=1, count=width, bitorder="little")
    lanes = bits.reshape(vectors, -1, port["lane_bits"])[:, : port["values"]]
    sign = lanes[..., port["bits"] - 1]
    if (lanes[..., port["bits"] :] != sign[..., None]).any():
        raise CoreError("an output lane is not sign-extended")
    codes = sum(lanes[..., bit] * 2.0**bit for bit in range(port["bits"]))
    return np.ascontiguousarray((codes - sign * 2.0 ** port["bits"]) * port["lsb"])


def _check_timing(report: dict[str, Any], log: str, vectors: int) -> None:
    if fault := re.search(r"fault: (.*)", log):
        raise CoreError(fault[1])
    start, *ends = map(int, re.findall(r"(?m)^(?:in|out) (\d+)$", log))
    measured = {"latency_cycles": ends[0] - start}
    if vectors > 3:  # fewer reach no steady state
        measured["interval_cycles"] = ends[-1] - ends[-2]
    for key, cycles in measured.items():
        if cycles != report[key]:
            raise CoreError(f"{key} is {cycles}, and the report says {report[key]}")
