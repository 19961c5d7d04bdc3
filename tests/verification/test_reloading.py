"""The regression of a reloadable core, and its C driver against the Verilog."""

import subprocess

import pytest

import lutsmith
from lutsmith.exports.integration import reloading_files
from lutsmith.hardware.architecture import make_circuit
from lutsmith.verification.reloading import second_design
from lutsmith.verification.words import pack
from tests.designs import random_adaptive, random_design
from tests.support import edit, needs, run
from tests.verification.formal import FIXTURES

OK, DAMAGED_IMAGE, OTHER_HARDWARE, NOT_LOADED = 0, 1, 2, 4


def small_design(seed=0, **options):
    return random_design(seed, outputs=4, interval=12, reloadable=True, stream_bits=32, **options)


@pytest.mark.parametrize(
    "design",
    [small_design(stages=2), random_adaptive(interval=60, reloadable=True)],
    ids=["cascade", "adaptive"],
)
def test_the_second_design_fits_the_hardware_and_answers_otherwise(design):
    second = second_design(design, seed=0)
    first_rtl, second_rtl = (make_circuit(d).rtl for d in (design, second))
    assert all(text == second_rtl[name] for name, text in first_rtl.items() if name.endswith(".v"))
    differs = (design.evaluate(design.samples) != second.evaluate(design.samples)).any(axis=1)
    assert differs.mean() > 0.9


def test_verify_loads_a_second_design(tmp_path):
    lutsmith.generate(small_design(), tmp_path)
    assert lutsmith.verify(tmp_path, vectors=10).passed
    edit(tmp_path / "rtl" / "core_loadable.v", r"if \(write\)", "if (1'b0)")
    with pytest.raises(lutsmith.VerificationError, match=r"second design's .* reloading test"):
        lutsmith.verify(tmp_path, vectors=10)


@needs("gcc")
def test_the_c_driver_loads_the_verilog_and_refuses_what_it_must(tmp_path):
    first = small_design()
    second = second_design(first, seed=1)
    circuit = make_circuit(first)
    lutsmith.generate(first, tmp_path)
    good, foreign = (
        reloading_files(make_circuit(d))["image.bin"] for d in (second, small_design(bits=5))
    )
    images = {
        "second": good,
        "foreign": foreign,
        "short": good[:-4],
        "altered": good[:-1] + bytes([good[-1] ^ 1]),
        "empty": b"",
    }
    for name, content in images.items():
        (tmp_path / name).write_bytes(content)

    codes = first.samples[:1]
    ((y,),) = pack(circuit.core.input, codes)
    old, new = (
        int(pack(circuit.core.output, d.evaluate(codes))[0][0], 16) for d in (first, second)
    )
    assert old != new
    sources = FIXTURES / "piped_bus.v", *tmp_path.glob("rtl/*.v")
    run("iverilog", f"-DY=32'h{y}", "-s", "piped_bus", "-o", "bus", *sources, cwd=tmp_path)
    flags = "-std=c99", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror", "-Idriver"
    sources = FIXTURES / "load_image.c", "driver/core_driver.c"
    run("gcc", *flags, *sources, "-o", "load", cwd=tmp_path)

    # An image and a write to spoil; then the results of check, load, check; the status; an output.
    steps = [
        ("foreign", 0, [OTHER_HARDWARE] * 3, 0, old),
        *((name, 0, [DAMAGED_IMAGE] * 3, 0, old) for name in ("short", "altered", "empty")),
        ("second", 0, [NOT_LOADED, OK, OK], 0, new),
        ("image.bin", 3, [NOT_LOADED] * 3, 1, 0),
        ("image.bin", 0, [NOT_LOADED, OK, OK], 0, old),
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["vvp", "-n", "bus"], cwd=tmp_path, **pipes) as core:
        command = ["./load", *(str(word) for step in steps for word in step[:2])]
        ends = {"stdin": core.stdout, "stdout": core.stdin, "stderr": subprocess.PIPE}
        try:
            log = subprocess.run(command, cwd=tmp_path, text=True, timeout=120, **ends).stderr
        finally:
            core.kill()
    assert [list(map(int, line.split())) for line in log.splitlines()] == [
        [*results, status, output] for *_, results, status, output in steps
    ]
