"""Puts faults into the Verilog of every architecture, and runs the default regression on each.

A mutant that passes is compared with the original by a proof, or else in a long simulation.
"""

import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import joblib
from common import print_table

import lutsmith
from lutsmith.hardware.architecture import make_circuit
from lutsmith.spec.model import HardwareSpec

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.designs import random_design
from tests.verification.mutants import fate, mutants

FATES = ("caught", "proved equivalent", "same in simulation", "invalid", "missed")


def designs() -> dict[str, lutsmith.Design]:
    sections = {
        "name": "core",
        "sensing": {"kind": "etf", "rows": 3, "columns": 6},
        "prior": {"p": 0.4},
    }
    specs = (
        lutsmith.Spec(**sections),
        lutsmith.Spec(**sections, estimator={"stages": 2}, fixed_point={"max_nmse": 0.226}),
    )
    single, cascade = (lutsmith.quantize(lutsmith.design(spec), spec) for spec in specs)
    beats = HardwareSpec(interval=9, input_lanes=2, output_lanes=4)
    return {
        "ETF, parallel": single,
        "ETF, parallel, plain": replace(
            single, hardware=HardwareSpec(interface="plain", adders_per_stage=2)
        ),
        "ETF, 2 stages, parallel": cascade,
        "ETF, folded": replace(single, hardware=beats),
        "random, 2 stages, folded": random_design(
            inputs=3,
            outputs=4,
            stages=2,
            bits=4,
            weight_bits=3,
            address_bits=3,
            fraction_bits=1,
            interval=16,
            input_lanes=2,
        ),
    }


def main(count: int) -> None:
    rows, totals = [], Counter[str]()
    for name, design in designs().items():
        circuit = make_circuit(design)
        chosen = mutants(circuit.rtl, count)
        fates = joblib.Parallel(-1)(joblib.delayed(fate)(design, circuit, m) for m in chosen)
        for mutant, result in zip(chosen, fates, strict=True):
            if result in FATES[2:]:
                print(f"{name}: {result}: {mutant}", flush=True)
        totals.update(fates)
        print(f"{name}: {dict(Counter(fates))}", file=sys.stderr)
        rows.append([name, len(chosen), *map(fates.count, FATES)])
    print_table(
        ["core", "mutants", *FATES], [*rows, ["all", totals.total(), *(totals[f] for f in FATES)]]
    )
    sys.exit(bool(totals["missed"]))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
