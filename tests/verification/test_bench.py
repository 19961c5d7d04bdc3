"""The bundle's own bench, run as the manual says. A script must be able to trust its status."""

import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest

import lutsmith
from lutsmith import programs
from lutsmith.verification import simulators
from tests.designs import random_design
from tests.support import edit, run
from tests.verification.tools import flip_a_bit, needs_verilator

FOLDED = {"interval": 8, "input_lanes": 2, "coding": "offset_binary"}


def compiled_by_icarus(bundle):
    run("sh", "-c", "iverilog -o tb.vvp tb/*.v rtl/*.v", cwd=bundle)
    return ["vvp", bundle / "tb.vvp"]


def compiled_by_verilator(bundle):
    files = {path.name: path.read_bytes() for path in bundle.glob("*/*.v")}
    with simulators.workbench(files) as folder:
        options = "--main", "--timing", "-CFLAGS", "-std=c++20 -O0", "-Werror-WIDTHTRUNC"
        simulators.compile_verilator(folder, "core_tb", options, 600)
        return [shutil.copy(folder / "build" / "core_tb", bundle)]


@contextmanager
def damaged(path, damage):
    original = path.read_bytes()
    damage(path)
    yield
    path.write_bytes(original)


def cut_short(path):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))


def remove(path):
    path.unlink()


@pytest.mark.parametrize(
    ("hardware", "compiled"),
    [
        ({"interface": "plain", "coding": "unsigned"}, compiled_by_icarus),
        (FOLDED, compiled_by_icarus),
        pytest.param(FOLDED, compiled_by_verilator, marks=needs_verilator),
    ],
    ids=["parallel", "folded", "folded in verilator"],
)
def test_the_bench_passes_and_every_failure_is_loud(tmp_path, hardware, compiled):
    lutsmith.generate(random_design(**hardware), tmp_path)
    command = compiled(tmp_path)

    def bench(*arguments, folder=tmp_path):
        done = programs.run([*command, *arguments], cwd=folder, seconds=300, check=False)
        assert ("PASS" in done.stdout) == (done.returncode == 0)
        return done.stdout

    assert bench().startswith("PASS")
    assert bench("+vectors=../tb", folder=tmp_path / "rtl").startswith("PASS")
    faults = [
        ("tb/core_expected.hex", flip_a_bit, "FAIL: 2 wrong beats"),
        ("tb/core_stimulus.hex", remove, "missing or cut short"),
        ("tb/core_expected.hex", cut_short, "missing or cut short"),
        *((path, remove, path.name) for path in tmp_path.glob("rtl/*.hex")),
    ]
    assert len(faults) > 3 or hardware is not FOLDED
    for name, damage, message in faults:
        with damaged(tmp_path / name, damage):
            log = bench()
            assert message in log
            assert "PASS" not in log


@pytest.mark.skipif(not Path("/usr/bin/verilator").exists(), reason="needs the system's Verilator")
def test_the_systems_verilator_runs_the_bench_from_every_folder(tmp_path):
    """Debian's 5.006 clears a file's descriptor in $fclose, and later versions do not."""
    lutsmith.generate(random_design(**FOLDED), bundle := tmp_path / "bundle")
    bench = bundle / "tb" / "core_tb.v"
    environment = {k: v for k, v in os.environ.items() if k not in ("VERILATOR_ROOT", "MAKEFLAGS")}

    def compiled(name):
        options = "--binary", "--top-module", "core_tb", "-Mdir", tmp_path / "objects", "-o", name
        speed = "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"
        command = "/usr/bin/verilator", *options, *speed, bench, *bundle.glob("rtl/*.v")
        programs.run(command, cwd=tmp_path, seconds=600, env=environment)
        return tmp_path / "objects" / name

    program = compiled("usual")
    assert run(program, cwd=bundle).startswith("PASS")
    assert run(program, "+vectors=../tb", cwd=bundle / "rtl").startswith("PASS")
    edit(bench, r"\bcore (?=u_|dut)", 'core #(.MEMORY_DIR("bundle/rtl")) ')
    assert run(compiled("elsewhere"), "+vectors=bundle/tb", cwd=tmp_path).startswith("PASS")
