"""Speeds up the DSPs and block RAMs of an ECP5 netlist, and changes no output in any cycle.

Run it between Yosys and nextpnr, on the JSON netlist of any design. It needs only Python:

    python3 ecp5_registers.py mapped.json packed.json

- It moves flip-flops into the blocks' own registers, which Yosys leaves unused. Only flip-flops
  with no enable and no reset move.
- Yosys wires a short operand's sign to every spare input of a DSP. This removes those wires.
- It takes a RAM's port out of the slow READBEFOREWRITE mode, if the port only reads or only writes.

It also prints the highest clock that the block RAMs allow, which nextpnr does not check.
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
# A block RAM's highest clock at speed grade 6, from the shortest pulses that Project Trellis's
# timing database gives: 2.359 ns, and 3.235 ns for a port in READBEFOREWRITE mode.
_RAM_MHZ, _READ_BEFORE_WRITE_MHZ = 211.9, 154.5
_OPERANDS = [f"{word}{place}" for word in "AB" for place in range(18)]
_PRODUCT = [f"P{place}" for place in range(36)]
_DSP_MODES = {"SIGNEDA", "SIGNEDB", "SOURCEA", "SOURCEB"}
_DSP_PORTS = {*_OPERANDS, *_PRODUCT, *_DSP_MODES, *(f"C{place}" for place in range(18))}


class _NetlistModule:
    """A module's cells, and the readers of each net. Every port that matters here has one bit."""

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
        """Bypass these flip-flops, and remove each one that no other cell reads."""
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
    """Change Yosys's JSON in place. Returns the number of flip-flops removed."""
    removed = 0
    for contents in netlist["modules"].values():
        module, before = _NetlistModule(contents), len(contents["cells"])
        # A flip-flop between two blocks can move into only one. A RAM's output gains the most
        # from it, then a product, then an operand, so they are tried in that order.
        for ram in module.of_type(_RAM):
            _avoid_read_before_write(module, ram)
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


def ram_limit_mhz(netlist: dict[str, Any]) -> float | None:
    """The highest clock that the netlist's block RAMs allow at speed grade 6, if it has any."""
    cells = (cell for module in netlist["modules"].values() for cell in module["cells"].values())
    rams = [cell for cell in cells if cell["type"] in (_RAM, "PDPW16KD")]
    if any(_reads_before_writing(ram, side) for ram in rams for side in "AB"):
        return _READ_BEFORE_WRITE_MHZ
    return _RAM_MHZ if rams else None


def _reads_before_writing(ram: Cell, side: str) -> bool:
    return _has(ram, {f"WRITEMODE_{side}": "READBEFOREWRITE"})


def _avoid_read_before_write(module: _NetlistModule, name: str) -> None:
    """A port's write mode only decides what that port's output shows while the port writes."""
    ram = module.cells[name]
    # A word of 36 bits uses the data pins of both ports, so there they cannot be told apart.
    widths = (ram["parameters"].get(f"DATA_WIDTH_{side}", 0) for side in "AB")
    is_wide = any(str(width).lstrip("0") in ("36", f"{36:b}") for width in widths)
    for side in "AB":
        pins = "DO" if is_wide else f"DO{side}"
        outputs = [_bit(ram, port) for port in ram["connections"] if port.startswith(pins)]
        is_read = any(isinstance(bit, int) and module.readers[bit] for bit in outputs)
        writes = _bit(ram, f"WE{side}") != "0" or f"WE{side}MUX" in ram["parameters"]
        if _reads_before_writing(ram, side) and not (is_read and writes):
            ram["parameters"][f"WRITEMODE_{side}"] = "NORMAL"


def _register_read_data(module: _NetlistModule, name: str) -> None:
    """Use the output registers of both ports or of neither, since a 36-bit word spans both."""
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


def _drop_sign_copies(module: _NetlistModule, name: str) -> None:
    """Move a short operand to the top of its port: zeros below it need no wires, but signs do."""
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


def _use_registers(
    module: _NetlistModule, name: str, flip_flops: dict[str, str], *keys: str
) -> bool:
    """Switches on these registers of a DSP, if one clock serves it and all the flip-flops."""
    dsp = module.cells[name]
    clocks = module.clocks(flip_flops) | set(dsp["connections"].get("CLK0", ()))
    if not flip_flops or len(clocks) > 1:
        return False
    dsp["parameters"].update(dict.fromkeys(keys, "CLK0"), GSR="DISABLED")
    module.connect(name, CLK0=clocks.pop(), CE0="1", RST0="0")
    return True


def _is_bare_multiplier(dsp: Cell) -> bool:
    """Whether the DSP is as Yosys infers it, and not configured by hand."""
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
        limit = ram_limit_mhz(json.loads(files.packed.read_text(encoding="utf-8")))
    except OSError as error:
        parser.exit(1, f"{error.filename}: {error.strerror}\n")
    except (ValueError, LookupError, TypeError, AttributeError):
        parser.exit(1, f"{files.mapped} is no JSON netlist; write one with synth_ecp5 -json\n")
    print(f"Moved {removed:,} flip-flops into DSPs and block RAMs.")
    if limit:
        print(f"At speed grade 6 the block RAMs allow {limit} MHz, whatever nextpnr reports.")


if __name__ == "__main__":
    main()
