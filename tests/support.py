"""What tests of several packages share."""

import os
import re
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from lutsmith import Spec, programs
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.folded.explore import search
from lutsmith.signals.problem import make_problem
from lutsmith.verification import simulators
from lutsmith.verification.regression import run_regression

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("LUTSMITH_DATA", "")).absolute()
EXAMPLE = ROOT / "generated" / "example"
LIBERTY = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")  # Debian's qflow-tech-osu018
ETF = {"kind": "etf", "rows": 3, "columns": 6}

needs_data = pytest.mark.skipif(
    "LUTSMITH_DATA" not in os.environ, reason="needs the reference data; set LUTSMITH_DATA"
)
needs_liberty = pytest.mark.skipif(not LIBERTY.is_file(), reason="needs qflow-tech-osu018")


def needs(*names):
    missing = [name for name in names if programs.find(name) is None]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")


def make_spec(sensing=ETF, prior=None, **sections):
    return Spec(sensing=sensing, prior=prior or {"p": 0.4}, **sections)


def measured(estimator, spec, count=200_000):
    """The NMSE on samples that the product never draws, and its standard error."""
    samples = make_problem(spec).draw(count, "test", batch=99)
    y, x = samples.measurements, samples.targets
    if estimator.is_complex:
        y, x = y.view(complex), x.view(complex)
    errors, energies = (np.sum(np.abs(v) ** 2, axis=1) for v in (estimator(y) - x, x))
    nmse = errors.sum() / energies.sum()
    return nmse, np.linalg.norm(errors - nmse * energies) / energies.sum()


def run(*command, cwd, **environment):
    return programs.run(command, cwd=cwd, seconds=300, env=os.environ | environment).stdout


def write_rtl(design, folder):
    """Returns the names of the Verilog files."""
    rtl = make_circuit(design).rtl
    for name, text in rtl.items():
        (folder / name).write_text(text)
    return [name for name in rtl if name.endswith(".v")]


def in_batches_of(size):
    """Within it, a folded core runs so many snapshots side by side, whatever that costs."""
    return patch.object(search, "batch_sizes", return_value=[size])


def assert_verified(design, vectors=24):
    circuit = make_circuit(design)
    rtl = {name: text.encode() for name, text in circuit.rtl.items()}
    verdict = run_regression(design, circuit.core, rtl, "icarus", vectors)
    assert verdict.fault is None
    return verdict


def assert_linters_are_silent(sources, folder):
    assert run("iverilog", "-g2001", "-Wall", "-t", "null", *sources, cwd=folder) == ""
    if not simulators.has_verilator():
        pytest.skip("needs Verilator")
    environment = simulators.require("verilator")
    assert "%" not in run(
        "verilator_bin", "--lint-only", "-Wall", *sources, cwd=folder, **environment
    )


def snapshot(folder):
    return {str(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def edit(path, pattern, new):
    text, count = re.subn(pattern, new, path.read_text(), count=1)
    assert count == 1
    path.write_text(text)
