"""The checks on how modules are wired, and the reading of their headers."""

import re

import pytest

from lutsmith.hardware import library
from lutsmith.hardware.netlist import (
    LOW,
    Names,
    Netlist,
    WiringError,
    any_of,
    constant,
    joined,
    listed,
    wire,
    word,
)
from tests.support import needs, run

IN, OUT = wire("a", 4), wire("b", 4)
PORTS = {"clk": 1, "a": 4}, {"b": 4}
DELAY = {"clear": LOW, "in": IN, "out": OUT}


def delay(parameters=(), without=(), copies=1, **connections):
    """A netlist whose delay line leads from the port a to the port b, with these changes."""
    netlist = Netlist(Names())
    ports = {port: value for port, value in (DELAY | connections).items() if port not in without}
    netlist.section().place("delay", "line", {"WIDTH": 4, **dict(parameters)}, ports, copies)
    return netlist


def with_assignment(netlist, target, value):
    netlist.section().assign(target, value)
    return netlist


def with_list(starts):
    netlist = Netlist(Names())
    ports = {"valid": LOW, "first": LOW, "step": LOW, "address": OUT}
    netlist.section().place("address_counter", "walk", {"STEPS": 2, "STARTS": starts}, ports)
    return netlist


FAULTS = {
    "a narrow input": (lambda: delay(**{"in": IN.part(0, 3)}), "u_line.in has 4 bits"),
    "a wide output": (lambda: delay({"CYCLES": 2, "TAPS": 2}), "u_line.out has 8 bits"),
    "a short list": (lambda: with_list(listed([1], 4)), "u_walk.STARTS has 8 bits"),
    "one output for two copies": (lambda: delay(copies=2), "u_line.out has 4 bits"),
    "three words for two copies": (
        lambda: delay({"WIDTH": 2}, copies=2, **{"in": IN.unsigned(6)}),
        "u_line.in has 2 bits",
    ),
    "a missing input": (lambda: delay(without=["clear"]), "clear"),
    "a missing output": (lambda: delay(without=["out"]), "out"),
    "an unknown port": (lambda: delay(flush=LOW), "flush"),
    "an unknown port for a new wire": (lambda: delay(flush="flushed"), "flush"),
    "an unknown parameter": (lambda: delay({"LENGTH": 2}), "LENGTH"),
    "a parameter as a port": (lambda: delay(CYCLES=LOW), "CYCLES"),
    "a port as a parameter": (lambda: delay({"clear": 0}), "clear"),
    "a constant on an output": (
        lambda: with_assignment(delay(out=constant(0, 4)), OUT, IN),
        "u_line.out",
    ),
    "two drivers": (lambda: with_assignment(delay(), OUT, IN), "b has two drivers"),
    "two drivers of a bit": (lambda: with_assignment(delay(), OUT.part(3, 1), LOW), "two drivers"),
    "a driven input": (lambda: with_assignment(delay(), IN, OUT), "not driven as they should"),
    "an undriven output": (lambda: delay(out="elsewhere"), "not driven as they should"),
    "an undriven wire": (lambda: delay(clear=wire("nowhere")), "nowhere"),
    "an undriven low bit": (
        lambda: with_assignment(delay(), wire("c", 2).part(1, 1), LOW),
        "have no driver",
    ),
    "an undriven top bit": (
        lambda: with_assignment(delay(clear=word("c", 1, 1)), word("c", 0, 1), LOW),
        "does not fit a wire of 1 bits",
    ),
    "a word beyond its wire": (lambda: delay(**{"in": word("a", 1, 4)}), "a wire of 4 bits"),
    "a wire of another width": (lambda: delay(clear=wire("a")), "a wire of 4 bits"),
    "an unequal assignment": (lambda: with_assignment(delay(), wire("c"), IN), "differ in width"),
    "an unequal OR": (lambda: delay(clear=any_of(LOW, IN)), "differ"),
    "bits beyond a wire": (lambda: delay(clear=IN.part(4, 1)), "has no 1 bits"),
    "bits of a concatenation": (lambda: delay(clear=joined(IN, OUT).part(0, 1)), "has no 1 bits"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_wiring_error_is_caught_and_named(fault):
    make_netlist, message = FAULTS[fault]
    with pytest.raises(WiringError, match=re.escape(message)):
        make_netlist().checked(*PORTS)


def test_sound_wiring_passes_and_its_unread_wires_are_listed():
    assert delay().checked(*PORTS).unread == []
    assert with_list(listed([1, 2], 4)).checked(*PORTS).unread == ["a"]
    assert delay({"WIDTH": 2}, copies=2).checked(*PORTS).unread == []
    assert delay({"WIDTH": 2}, copies=2, **{"in": IN.part(0, 2)}).checked(*PORTS).unread == ["a"]
    assert delay().undriven() == PORTS[0]


@pytest.mark.parametrize(("is_signed", "low", "high"), [(False, 0, 7), (True, -4, 3)])
def test_a_constant_must_fit_its_width(is_signed, low, high):
    assert [constant(value, 3, is_signed).width for value in (low, high)] == [3, 3]
    for value in (low - 1, high + 1):
        with pytest.raises(WiringError, match="does not fit 3 bits"):
            constant(value, 3, is_signed)


def test_names_are_unique_and_never_keywords():
    names = Names(["sum"])
    assert [names.claim("sum", "total") for _ in range(3)] == ["total", "total_2", "total_3"]
    assert names.claim("reg") != "reg"


def test_a_bundle_gets_each_module_once_and_under_the_cores_name():
    files = library.library_files("radar", ["reduce", "multiply", "reduce", "rom"])
    names = "adder_tree", "delay", "magnitude", "multiply", "reduce", "rom"
    assert list(files) == [f"radar_{name}.v" for name in names]
    assert not any("lutsmith_" in text for text in files.values())


@needs("iverilog")
def test_every_header_is_read_as_icarus_reads_it(tmp_path):
    """With the default parameters. The tests in library/ compare the widths at every corner."""
    lines, expected = ["module widths;"], []
    for module in sorted(library.module_names()):
        lines.append(f"lutsmith_{module} u_{module} ();")
        netlist = Netlist(Names())
        values = netlist.section().place(module, module, {}, {}).values()
        for name, declared in library.interface(module).items():
            if name in values:
                shown, value = f"u_{module}.{name}", values[name]
            elif declared.kind != "parameter":
                shown, value = f"$bits(u_{module}.{name})", declared.width(values)
            else:
                continue
            lines.append(f'initial $display("{module}.{name} %0d", {shown});')
            expected.append(f"{module}.{name} {value}")
    files = library.library_files("lutsmith", library.module_names())
    files["widths.v"] = "\n".join([*lines, "endmodule\n"])
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    run("iverilog", "-g2012", "-s", "widths", "-o", "widths.vvp", *files, cwd=tmp_path)
    assert sorted(run("vvp", "widths.vvp", cwd=tmp_path).splitlines()) == sorted(expected)
