"""Moves flip-flops into the DSPs and block RAMs of an ECP5 netlist, for a faster clock.

Yosys leaves the registers of these blocks unused, and wires a short operand's sign to every spare
input of a DSP, which this undoes too. Run it between Yosys and nextpnr, on the JSON netlist of any
design. It needs only Python:

    python3 ecp5_registers.py mapped.json packed.json

Only flip-flops with no enable and no reset move, so every output keeps its value in every cycle.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

Cell = dict[str, Any]
Bit = int | str  # a net's number, or a constant: "0", "1", "x"

_FLIP_FLOP, _RAM, _DSP = "TRELLIS_FF", "DP16KD", "MULT18X18D"
# The blocks' registers start at 0, and take the rising edge.
_PLAIN = {"CEMUX": "1", "CLKMUX": "CLK", "GSR": "DISABLED", "LSRMUX": "LSR", "REGSET": "RESET"}
_RAM_DEFAULTS = {"REGMODE_A": "NOREG", "REGMODE_B": "NOREG", "CLKAMUX": "CLKA", "CLKBMUX": "CLKB"}
_OPERANDS = [f"{word}{place}" for word in "AB" for place in range(18)]
_PRODUCT = [f"P{place}" for place in range(36)]
_DSP_MODES = {"SIGNEDA", "SIGNEDB", "SOURCEA", "SOURCEB"}
_DSP_PORTS = {*_OPERANDS, *_PRODUCT, *_DSP_MODES, *(f"C{place}" for place in range(18))}


class _Module:
    """Cells, and what reads each net. Every port that matters here has one bit."""

    def __init__(self, module: dict[str, Any]) -> None:
        self.cells: dict[str, Cell] = module["cells"]
        self.readers: dict[Bit, list[tuple[str, str]]] = defaultdict(list)
        for port in module["ports"].values():
            for bit in port["bits"]:
                self.readers[bit].append(("", ""))
        for name, cell in self.cells.items():
            for port, bits in cell["connections"].items():
                if cell.get("port_directions", {}).get(port) != "output":
                    for bit in bits:
                        self.readers[bit].append((name, port))
        self.plain = {name: cell for name, cell in self.cells.items() if _is_plain(cell)}
        self.plain_drivers = {_bit(cell, "Q"): name for name, cell in self.plain.items()}

    def of_type(self, kind: str) -> list[str]:
        return [name for name, cell in self.cells.items() if cell["type"] == kind]

    def followers(self, name: str, ports: Iterable[str]) -> dict[str, str]:
        """The flip-flop behind each of these outputs that is in use. Empty if one has none."""
        found = {}
        for port in ports:
            bit = _bit(self.cells[name], port)
            if isinstance(bit, int) and (readers := self.readers[bit]):
                reader, pin = readers[0]
                if len(readers) > 1 or reader not in self.plain or pin != "DI":
                    return {}
                found[port] = reader
        return found

    def leaders(self, name: str, ports: Iterable[str]) -> dict[str, str]:
        """The flip-flop before each of these inputs that is not 0. Empty if one has none."""
        bits = {port: bit for port in ports if (bit := _bit(self.cells[name], port)) != "0"}
        found = {port: self.plain_drivers.get(bit, "") for port, bit in bits.items()}
        return found if all(leader in self.plain for leader in found.values()) else {}

    def clocks(self, flip_flops: dict[str, str]) -> set[Bit]:
        return {_bit(self.plain[name], "CLK") for name in flip_flops.values()}

    def absorb_followers(self, name: str, followers: dict[str, str]) -> None:
        for port, follower in followers.items():
            self.cells[name]["connections"][port] = [_bit(self.plain[follower], "Q")]
            self._remove(follower)

    def absorb_leaders(self, name: str, leaders: dict[str, str]) -> None:
        """A flip-flop that others read stays for them."""
        for port, leader in leaders.items():
            self.connect(name, **{port: _bit(self.plain[leader], "DI")})
            if not self.readers[_bit(self.plain[leader], "Q")]:
                self._remove(leader)

    def connect(self, name: str, **inputs: Bit) -> None:
        cell = self.cells[name]
        for port, bit in inputs.items():
            for old in cell["connections"].get(port, ()):
                if isinstance(old, int):
                    self.readers[old].remove((name, port))
            self.readers[bit].append((name, port))
            cell["connections"][port], cell["port_directions"][port] = [bit], "input"

    def _remove(self, flip_flop: str) -> None:
        self.connect(flip_flop, DI="x")
        del self.cells[flip_flop], self.plain[flip_flop]


def pack(netlist: dict[str, Any]) -> int:
    """Changes Yosys's JSON in place, and returns by how many its flip-flops fell."""
    removed = 0
    for contents in netlist["modules"].values():
        module, before = _Module(contents), len(contents["cells"])
        # A flip-flop between two blocks serves one. Most is gained at a RAM, least at an operand.
        for ram in module.of_type(_RAM):
            _register_read_data(module, ram)
        dsps = [name for name in module.of_type(_DSP) if _is_bare_multiplier(module.cells[name])]
        for dsp in dsps:
            _drop_sign_copies(module, dsp)
            followers = module.followers(dsp, _PRODUCT)
            if _use_registers(module, dsp, followers, "REG_OUTPUT_CLK"):
                module.absorb_followers(dsp, followers)
        for dsp in dsps:
            # Both operands or neither: nextpnr has no delays for one alone.
            leaders = module.leaders(dsp, _OPERANDS)
            if _use_registers(module, dsp, leaders, "REG_INPUTA_CLK", "REG_INPUTB_CLK"):
                module.absorb_leaders(dsp, leaders)
        removed += before - len(module.cells)
    return removed


def pack_file(mapped: Path, packed: Path) -> int:
    """As `pack`, from one file to another, which may be the same."""
    removed = pack(netlist := json.loads(mapped.read_text(encoding="utf-8", errors="replace")))
    packed.write_text(json.dumps(netlist), encoding="utf-8")
    return removed


def _register_read_data(module: _Module, name: str) -> None:
    """Both ports or neither: a word of 36 bits leaves through both."""
    ram = module.cells[name]
    followers = module.followers(name, [port for port in ram["connections"] if port[:2] == "DO"])
    clocks = {clock for side in "AB" if isinstance(clock := _bit(ram, f"CLK{side}"), int)}
    if (
        len(clocks) == 1
        and clocks == module.clocks(followers)
        and _has(ram, _RAM_DEFAULTS | {"GSR": "DISABLED"})
        and _bit(ram, "RSTA") == _bit(ram, "RSTB") == "0"  # these clear the new registers too
    ):
        ram["parameters"].update(REGMODE_A="OUTREG", REGMODE_B="OUTREG")
        module.connect(name, OCEA="1", OCEB="1")
        module.absorb_followers(name, followers)


def _drop_sign_copies(module: _Module, name: str) -> None:
    """A short operand moves to the top of its port. Zeros below it need no wires, unlike signs."""
    dsp = module.cells[name]
    product = [_bit(dsp, port) for port in _PRODUCT]
    for word in "AB":
        ports = [port for port in _OPERANDS if port[0] == word]
        bits = [_bit(dsp, port) for port in ports]
        is_signed = _bit(dsp, f"SIGNED{word}") == "1" and isinstance(bits[-1], int)
        while is_signed and bits[-1] == bits[-2] and not module.readers[product[-1]]:
            bits, product = ["0", *bits[:-1]], [product[-1], *product[:-1]]
        module.connect(name, **dict(zip(ports, bits, strict=True)))
    dsp["connections"].update({port: [bit] for port, bit in zip(_PRODUCT, product, strict=True)})


def _use_registers(module: _Module, name: str, flip_flops: dict[str, str], *keys: str) -> bool:
    """Switches on these registers of a DSP, if one clock serves it and all the flip-flops."""
    dsp = module.cells[name]
    clocks = module.clocks(flip_flops) | set(dsp["connections"].get("CLK0", ()))
    if not flip_flops or len(clocks) > 1:
        return False
    dsp["parameters"].update(dict.fromkeys(keys, "CLK0"), GSR="DISABLED")
    module.connect(name, CLK0=clocks.pop(), CE0="1", RST0="0")
    return True


def _is_bare_multiplier(dsp: Cell) -> bool:
    """As Yosys infers it. One that the designer set up is left alone."""
    is_fixed = not any(isinstance(_bit(dsp, port), int) for port in _DSP_MODES)
    is_plain = {*_OPERANDS, *_PRODUCT} <= set(dsp["connections"]) <= _DSP_PORTS
    return is_fixed and is_plain and not dsp["parameters"]


def _is_plain(cell: Cell) -> bool:
    return cell["type"] == _FLIP_FLOP and _has(cell, _PLAIN) and _bit(cell, "LSR") == "0"


def _has(cell: Cell, parameters: dict[str, str]) -> bool:
    # Yosys writes the text "1" as "1 ", to tell it from a number.
    return all(cell["parameters"].get(key, "").strip() == text for key, text in parameters.items())


def _bit(cell: Cell, port: str) -> Bit:
    bits: list[Bit] = cell["connections"].get(port) or ["x"]
    return bits[0]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("mapped", type=Path, help="from Yosys's synth_ecp5 -json")
    parser.add_argument("packed", type=Path, help="for nextpnr-ecp5 --json")
    files = parser.parse_args()
    try:
        removed = pack_file(files.mapped, files.packed)
    except OSError as error:
        parser.exit(1, f"{error.filename}: {error.strerror}\n")
    except (ValueError, LookupError, TypeError, AttributeError):
        parser.exit(1, f"{files.mapped} is no JSON netlist; write one with synth_ecp5 -json\n")
    print(f"Moved {removed:,} flip-flops into DSPs and block RAMs.")


if __name__ == "__main__":
    main()
