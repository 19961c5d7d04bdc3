"""The estimates of cells, block RAMs and DSPs in report.json, beside what Yosys counts."""

import json
from pathlib import Path

import numpy as np
from common import lutsmith, print_table, run_parts, settings
from cores import HELD_OUT, TUNING, Core
from scipy.optimize import nnls

from lutsmith.bundle.contents import read_bundle
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.estimates.families import FAMILIES
from lutsmith.hardware.estimates.footprints import total
from lutsmith.synthesis.run import synthesise

_DEVICES = {"ice40": "ice40-up5k", "ecp5": "ecp5-85k", "xilinx": "xc7a200t"}
# The cells that one of each kind of logic should take, by the structure of each family. The fit is
# drawn towards these, so that a kind which the cores hardly use keeps a sound value.
_KINDS = (
    *("adder", "chain", "inverter", "compressor", "partial_product", "soft_product", "gate"),
    *("choice", "control", "bare_register", "dsp_register", "dsp_adder", "rom_leaf", "rom_choice"),
    *("lut", "inverted_sum"),
)
_EXPECTED = {
    "ice40": (1, 0.3, 1, 2, 1.5, 2.9, 1, 0.8, 1, 1, 0.3, 1, 1, 0.7, 0, 0),
    "ecp5": (1, 4, 1, 2, 1.5, 2.9, 1, 1, 1, 0, 0, 1, 1, 1, 1, 1),
    "xilinx": (1, 0, 0.5, 1.5, 1, 2, 1, 0.4, 0.8, 0, 0, 0.3, 1, 0.3, 1, 1),
}
_TRUST = 0.3  # to double a constant costs as much as to miss one core by this share


def held_out(folder: Path) -> None:
    _table(folder, HELD_OUT)


def tune(folder: Path) -> None:
    """Also prints the constants of hardware/estimates/families.py that fit these cores best."""
    _table(folder, TUNING)
    inventories = [make_circuit(read_bundle(folder / c.name).design).inventory for c in TUNING]
    for target, device in _DEVICES.items():
        mapped = [FAMILIES[target].mapped(total(inventory)) for inventory in inventories]
        cells = [_counted(folder / core.name, device)["cells"] for core in TUNING]
        print(f"{target}: {fitted(target, mapped, cells)}\n")


def fitted(target: str, mapped: list[dict[str, float]], cells: list[int]) -> dict[str, float]:
    """Least squares on the relative errors."""
    expected = {kind: n for kind, n in zip(_KINDS, _EXPECTED[target], strict=True) if n}
    shares = np.array([[each.get(kind, 0) * n for kind, n in expected.items()] for each in mapped])
    rows = np.vstack([shares / np.array(cells)[:, None], _TRUST * np.eye(len(expected))])
    factors, _ = nnls(rows, np.append(np.ones(len(cells)), np.full(len(expected), _TRUST)))
    return {k: round(float(f * n), 2) for (k, n), f in zip(expected.items(), factors, strict=True)}


def _table(folder: Path, cores: tuple[Core, ...]) -> None:
    rows = []
    for core in cores:
        bundle, spec = folder / core.name, [core.spec] * bool(core.spec)
        lutsmith("build", *spec, *settings(core.keys), "--no-verify", "-o", bundle)
        estimates = json.loads((bundle / "report.json").read_text())["devices"]
        rows.append([core.name])
        for device in _DEVICES.values():
            ours, counted = estimates[device], _counted(bundle, device)
            rows[-1].append(f"{counted['cells']:,} ({ours['cells'] / counted['cells'] - 1:+.0%})")
            for key in ("memories", "dsps"):
                miss = ours[key] - counted[key]
                rows[-1].append(f"{counted[key]}" + f" ({miss:+})" * bool(miss))
    header = [f"{device} {what}" for device in _DEVICES for what in ("cells", "RAMs", "DSPs")]
    print("Yosys's counts, and in brackets by how much the estimate differs.\n")
    print_table(["core", *header], rows)


def _counted(folder: Path, device: str) -> dict[str, int]:
    """A count is kept for as long as the Verilog stays the same."""
    bundle = read_bundle(folder)
    kept = folder.with_name(f"{folder.name}_{device}_{bundle.digest[:12]}.json")
    if not kept.exists():
        counts = synthesise(bundle.rtl, bundle.report.core, None, device=device, places=False)
        kept.write_text(json.dumps(counts))
    return json.loads(kept.read_text())


if __name__ == "__main__":
    run_parts(held_out, tune)
