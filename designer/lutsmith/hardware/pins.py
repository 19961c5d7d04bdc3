"""The ports of a core's top module, listed once for every file that names them."""

from dataclasses import dataclass
from typing import Literal

from lutsmith.hardware.circuit import Core

Direction = Literal["input", "output"]

# Vivado's names for the kinds of interface.
_CLOCK, _RESET = "xilinx.com:signal:clock:1.0", "xilinx.com:signal:reset:1.0"
_STREAM, _MEMORY_MAPPED = "xilinx.com:interface:axis:1.0", "xilinx.com:interface:aximm:1.0"


@dataclass(frozen=True)
class Pin:
    name: str
    direction: Direction
    width: int | None  # None for a scalar
    group: str
    net: str  # what an example or a bench connects to it
    interface: str | None = None  # the attribute X_INTERFACE_INFO
    settings: str | None = None  # the attribute X_INTERFACE_PARAMETER

    @property
    def range(self) -> str:
        return f"[{self.width - 1}:0]" if self.width else ""


def pins(core: Core) -> list[Pin]:
    """The top module's ports, in the order of their declaration."""
    if core.interface == "plain":
        data = [
            Pin("in_valid", "input", None, "in", "y_valid"),
            Pin("in_data", "input", core.input.width, "in", "y_data"),
            Pin("out_valid", "output", None, "out", "x_valid"),
            Pin("out_data", "output", core.output.width, "out", "x_data"),
        ]
    else:
        data = [
            *_stream("s_axis", "y", core.input.width, "input", "output"),
            *_stream("m_axis", "x", core.output.width, "output", "input"),
            *(_control("s_axil", core.control.address_bits) if core.control else ()),
        ]
    buses = ":".join(dict.fromkeys(pin.group for pin in data if pin.interface))
    clocked = f"ASSOCIATED_BUSIF {buses}, " * bool(buses) + "ASSOCIATED_RESET rst"
    return [
        Pin("clk", "input", None, "clock", "clk", f"{_CLOCK} clk CLK", clocked),
        Pin("rst", "input", None, "clock", "rst", f"{_RESET} rst RST", "POLARITY ACTIVE_HIGH"),
        *data,
    ]


def _stream(bus: str, net: str, width: int, forward: Direction, back: Direction) -> list[Pin]:
    return [
        Pin(
            f"{bus}_t{role}",
            back if role == "ready" else forward,
            width if role == "data" else None,
            bus,
            f"{net}_{role}",
            f"{_STREAM} {bus} T{role.upper()}",
        )
        for role in ("data", "valid", "ready", "last")
    ]


def _control(bus: str, address_bits: int) -> list[Pin]:
    """A 32-bit AXI4-Lite slave."""
    channels: list[tuple[str, Direction, Direction, dict[str, int]]] = [
        ("aw", "input", "output", {"addr": address_bits, "prot": 3}),
        ("w", "input", "output", {"data": 32, "strb": 4}),
        ("b", "output", "input", {"resp": 2}),
        ("ar", "input", "output", {"addr": address_bits, "prot": 3}),
        ("r", "output", "input", {"data": 32, "resp": 2}),
    ]
    return [
        Pin(
            f"{bus}_{channel}{role}",
            back if role == "ready" else forward,
            payload.get(role),
            bus,
            f"{channel}{role}",
            f"{_MEMORY_MAPPED} {bus} {(channel + role).upper()}",
            "PROTOCOL AXI4LITE" if channel + role == "awaddr" else None,
        )
        for channel, forward, back, payload in channels
        for role in (*payload, "valid", "ready")
    ]
