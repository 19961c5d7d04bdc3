"""Puts faults into the Verilog of every architecture, and runs the default regression on each.

A mutant that passes is compared with the original by a proof, or else in a long simulation.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

import joblib
from common import print_table

import lutsmith
from lutsmith.hardware.architecture import make_circuit
from lutsmith.spec.model import HardwareSpec

sys.path.append(str(Path(__file__).resolve().parents[1]))
from tests.designs import random_adaptive, random_design
from tests.graph.lists import list_design
from tests.graph.streams import stream_design
from tests.transform_designs import random_fast_cascade
from tests.verification.mutants import Campaign, mutants
from tests.verification.mutation_rules import RULES

FATES = ("caught", "proved equivalent", "same in simulation", "invalid", "missed")
_ETF = {"kind": "etf", "rows": 3, "columns": 6}
_SECTIONS = {
    "single": {"prior": {"p": 0.4}},
    "cascade": {
        "prior": {"p": 0.4},
        "estimator": {"stages": 2},
        "fixed_point": {"max_nmse": 0.226},
    },
    "adaptive": {
        "prior": {"kind": "bernoulli_gaussian", "density": 0.2, "scale": [0.1, 1.0]},
        "estimator": {"stages": 2},
    },
}
_SMALL = {"inputs": 3, "outputs": 4, "bits": 4, "weight_bits": 3, "address_bits": 3}


@cache
def _designed(kind: str) -> lutsmith.Design:
    spec = lutsmith.Spec(name="core", sensing=_ETF, **_SECTIONS[kind])
    return lutsmith.quantize(lutsmith.design(spec), spec)


def _etf(kind: str, **hardware: object) -> Callable[[], lutsmith.Design]:
    return lambda: replace(_designed(kind), hardware=HardwareSpec(**hardware))


CORES = {
    "parallel": _etf("single", framing="count"),
    "parallel_plain": _etf("cascade", interface="plain", adders_per_stage=2),
    "parallel_adaptive": _etf("adaptive", interval=1),
    "folded": _etf("single", interval=9, input_lanes=2, output_lanes=4),
    "folded_cascade": lambda: random_design(
        **_SMALL, stages=2, fraction_bits=1, interval=16, input_lanes=2, framing="count"
    ),
    "folded_adaptive": lambda: random_adaptive(inputs=2, outputs=3, stages=1, bits=5, interval=30),
    "transforms": lambda: random_fast_cascade(rows=8, size=16, stages=1, bits=6),
    "list_parallel": lambda: list_design(shape=(2, 7, 1), count=3, reach=1, interval=1),
    "list_folded": lambda: list_design(shape=(2, 7, 1), count=3, reach=1, interval=40),
    "stream": lambda: stream_design(5, channels=2, interval=2),
    "reloadable": lambda: random_design(**_SMALL, interval=6, reloadable=True),
}
# The other cores have the rest of these cores' logic.
_OWN_KINDS = {"transforms": {"butterfly", "twiddle", "gather"}, "reloadable": {"reloading"}}
_OWN_KINDS |= {"list_parallel": {"list"}, "list_folded": {"list"}, "stream": {"history"}}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=40, help="mutants of each core")
    parser.add_argument("--cores", nargs="+", choices=list(CORES), default=list(CORES))
    parser.add_argument("--jobs", type=int, default=-1, help="default: one a processor")
    options = parser.parse_args()
    rows, totals = [], Counter[str]()
    for name in options.cores:
        circuit = make_circuit(design := CORES[name]())
        kinds = _OWN_KINDS.get(name, set(RULES))
        chosen = list(islice(mutants(circuit.rtl, kinds=kinds), options.count))
        fate = Campaign(design, circuit).fate
        fates = joblib.Parallel(options.jobs)(joblib.delayed(fate)(mutant) for mutant in chosen)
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
    main()
