"""The VHDL package, analysed and run by GHDL."""

import re
from dataclasses import replace

import pytest

from lutsmith.exports.vhdl import _TAKEN, vhdl_files
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.circuit import Control
from lutsmith.spec.names import module_name
from tests.designs import random_design
from tests.support import needs, run

pytestmark = needs("ghdl")


def write_package(core, folder, rtl_names=()):
    ((path, text),) = vhdl_files(core, False, rtl_names).items()
    assert path == f"vhdl/{core.top}_pkg.vhd"
    (folder / f"{core.top}_pkg.vhd").write_text(text)
    return text


def ghdl(command, standard, *arguments, cwd):
    return run("ghdl", command, f"--std={standard}", *arguments, cwd=cwd)


@pytest.mark.parametrize("standard", ["93", "08"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"interface": "plain"},
        {"bits": 32, "coding": "offset_binary"},
        {"stream_bits": 16},
        {"interval": 30, "reloadable": True},
        {"interval": 30, "memories": "inline"},
    ],
)
def test_the_component_has_the_ports_of_the_verilog(tmp_path, options, standard):
    circuit = make_circuit(random_design(**options))
    text = write_package(circuit.core, tmp_path, circuit.rtl)
    assert ghdl("-a", standard, "-Werror", "core_pkg.vhd", cwd=tmp_path) == ""
    verilog = re.findall(r"(in|out)put +wire +(?:\[(\d+):0\])? *(\w+)", circuit.rtl["core.v"])
    vhdl = re.findall(r"(\w+) +: (in|out) +std_logic(?:_vector\((\d+) downto 0\))?", text)
    assert re.findall(r"(\w+) : string", text) == re.findall(
        r"^ +parameter (\w+)", circuit.rtl["core.v"], re.M
    )
    assert len(verilog) >= 6
    assert [(direction, top, name) for name, direction, top in vhdl] == verilog


@pytest.mark.parametrize("standard", ["93", "08"])
def test_any_name_gives_a_component_that_can_be_used(tmp_path, standard):
    core = replace(make_circuit(random_design()).core, control=Control(12))
    names = sorted(
        {module_name(name.capitalize()) for name in (*_TAKEN, "clk", "width", "3 a__b_")}
    )
    for name in names:
        text = write_package(replace(core, top=name), tmp_path, ["weights.hex"])
        (component,) = re.findall(r"component (\S+) is", text)
        assert component.strip("\\") == name
        inputs = re.findall(r"(\w+) +: in +std_logic(_vector)?", text)
        ties = ", ".join(
            f"{pin} => " + ("(others => '0')" if bus else "'0'") for pin, bus in inputs
        )
        with (tmp_path / f"{name}_pkg.vhd").open("a") as file:
            file.write(
                "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n"
                f"use work.{name}_pkg.all; entity {name}_user is end;\n"
                f"architecture a of {name}_user is begin u : {component} port map ({ties}); end;\n"
            )
    assert (
        ghdl("-s", standard, "-Wno-hide", *(f"{name}_pkg.vhd" for name in names), cwd=tmp_path)
        == ""
    )


@pytest.mark.parametrize(
    ("coding", "packed", "zero"),
    [("signed", "E01FFF", 0), ("unsigned", "201F3F", 0), ("offset_binary", "201F3F", 32)],
)
def test_the_formats_and_the_lanes(tmp_path, coding, packed, zero):
    write_package(make_circuit(random_design(outputs=2, coding=coding)).core, tmp_path)
    (tmp_path / "bench.vhd").write_text(f"""
library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all; use work.core_pkg.all;
entity bench is end;
architecture a of bench is begin
  process
    variable codes : core_output_codes;
  begin
    assert core_pack(("111111", "011111", "100000")) = x"{packed}" severity failure;
    codes := core_unpack(x"05FE");
    assert to_integer(codes(0)) = -2 and to_integer(codes(1)) = 5 severity failure;
    assert to_integer(CORE_INPUT_ZERO_CODE) = {zero} severity failure;
    assert CORE_INPUT_LSB = 1.0 / 64.0 and CORE_OUTPUT_VALUES = 2 severity failure;
    report "checked";
    wait;
  end process;
end;
""")
    ghdl("-a", "93", "core_pkg.vhd", "bench.vhd", cwd=tmp_path)
    assert "checked" in ghdl("--elab-run", "93", "bench", cwd=tmp_path)
