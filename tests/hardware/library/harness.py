"""Tests a module of hdl_templates/lib/ under cocotb, with all its corners in one run of Icarus.

A test is a generator. It yields one Script, gets back what the module did, and asserts:

    @simulated("butterfly", [(2,), (18,)])
    def test_butterfly(width):
        seen = yield Script({"WIDTH": width}, {"first": [1], "second": [0]}, ["sum"])
        assert seen["sum"] == [1]
"""

import json
import os
from pathlib import Path
from typing import NamedTuple

import cocotb
from cocotb.triggers import Timer
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner


class Script(NamedTuple):
    """One instance, and what it is given. The harness drives `clk`, if the module has one."""

    parameters: dict
    inputs: dict  # for each port, one unsigned value a cycle
    outputs: list  # the ports that are recorded in each cycle, just before the clock's edge
    # ROMs that answer after one cycle. Each is the lowest bit of its address in `rom_address`,
    # the lowest bit of its word in `rom_data`, and its words.
    roms: tuple = ()
    files: dict | None = None  # by name, the text of each file that the instance reads


def simulated(module, corners):
    """Makes a test of a generator, which is called with the arguments of each corner."""

    def decorate(generator):
        def test(tmp_path):
            running = [generator(*corner) for corner in corners]
            recordings = play(tmp_path, module, [next(each) for each in running])
            for corner, each, seen in zip(corners, running, recordings, strict=True):
                print("checking", corner)  # pytest shows this if the corner fails
                try:
                    each.send(seen)
                except StopIteration:
                    continue
                raise AssertionError("a test may yield only one Script")

        test.library_module = module
        return test

    return decorate


def write_sources(folder, module):
    """Writes lutsmith_MODULE and the modules that it uses. Returns their paths."""
    # The simulator imports this file too, and starts sooner without lutsmith.
    from lutsmith.hardware.library import library_files

    files = library_files("lutsmith", [module])
    for name, text in files.items():
        (folder / name).write_text(text)
    return [folder / name for name in files]


def play(folder, module, scripts):
    """For each script and output, the value in each cycle, or None where a bit is X or Z."""
    (folder / "corners.v").write_text(_top(module, scripts))
    (folder / "scripts.json").write_text(json.dumps(scripts))
    for script in scripts:
        for name, text in (script.files or {}).items():
            (folder / name).write_text(text)
    runner, sources = get_runner("icarus"), [folder / "corners.v", *write_sources(folder, module)]
    runner.build(sources=sources, hdl_toplevel="corners", build_dir=folder, always=True)
    # Rewriting assertions would load pytest and its plugins into the simulator, which is slow.
    environment = {"SCRIPTS": str(folder), "COCOTB_REWRITE_ASSERTION_FILES": ""}
    results = runner.test(test_module=__name__, hdl_toplevel="corners", extra_env=environment)
    assert get_results(results) == (1, 0)
    return json.loads((folder / "recordings.json").read_text())


def packed(values, width):
    """Signed values side by side in one word, the first in the lowest bits."""
    return sum(int(value) % 2**width << at * width for at, value in enumerate(values))


def _top(module, scripts):
    """A block for each script, with the instance and a signal for each of its ports."""
    from lutsmith.hardware.library import evaluate, interface

    lines = ["`timescale 1ns / 1ps", "module corners;"]
    for at, script in enumerate(scripts):
        lines.append(f"generate if (1) begin : corner{at}")
        values, ports = dict(script.parameters), []
        for name, declared in interface(module).items():
            if declared.kind != "parameter":
                kind = "reg" if declared.kind == "input" else "wire"
                lines.append(f"{kind} [{declared.width(values) - 1}:0] {name};")
                ports.append(f".{name}({name})")
            elif name not in values:
                values[name] = evaluate(declared.default, values)
        settings = ", ".join(f".{name}({value})" for name, value in script.parameters.items())
        lines += [f"lutsmith_{module} #({settings}) dut ({', '.join(ports)});", "end endgenerate"]
    return "\n".join([*lines, "endmodule", ""])


@cocotb.test()
async def play_scripts(dut):
    folder = Path(os.environ["SCRIPTS"])
    scripts = json.loads((folder / "scripts.json").read_text())
    recordings = [await _played(dut[f"corner{at}"], Script(*s)) for at, s in enumerate(scripts)]
    (folder / "recordings.json").write_text(json.dumps(recordings))


async def _played(instance, script):
    recording, clock = {port: [] for port in script.outputs}, getattr(instance, "clk", None)
    for port in (*script.inputs, *script.outputs):
        # The signal's width comes from hardware/library.py, and the port's from Icarus.
        assert len(instance[port]) == len(instance.dut[port]), f"{port} has another width"
    for values in zip(*script.inputs.values(), strict=True):
        for port, value in zip(script.inputs, values, strict=True):
            instance[port].value = value
        if clock is not None:
            clock.value = 0
        await Timer(1, "step")
        for port, seen in recording.items():
            bits = str(instance[port].value)
            seen.append(None if bits.strip("01") else int(bits, 2))
        words = _read(script.roms, str(instance.rom_address.value)) if script.roms else None
        if clock is not None:
            clock.value = 1
        await Timer(1, "step")
        if words is not None:
            instance.rom_data.value = words
    return recording


def _read(roms, addresses):
    """An address that is unknown, or beyond its ROM, gives the word 0."""
    data = 0
    for address_at, word_at, words in roms:
        end = len(addresses) - address_at
        bits = addresses[end - max(1, (len(words) - 1).bit_length()) : end]
        if not bits.strip("01") and int(bits, 2) < len(words):
            data |= words[int(bits, 2)] << word_at
    return data
