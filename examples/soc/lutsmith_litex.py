"""Adds a lutsmith core to a LiteX system. Copy this file beside your board's target, and call

    add_core(soc, Path("out"))

    memory --> DMA reader --> s_axis [ core ] m_axis --> DMA writer --> memory
                                      s_axil <-- the processor's bus

It needs only LiteX and the bundle. It has been simulated, and has never run on a board.
"""

import json
import math
from pathlib import Path
from typing import Any

from litex.gen import LiteXModule
from litex.soc.cores.dma import WishboneDMAReader, WishboneDMAWriter
from litex.soc.integration.soc import SoC, SoCRegion
from litex.soc.interconnect import axi, stream, wishbone
from migen import ClockSignal, If, Instance, Mux, ResetSignal, Signal

WORD_BITS = 32  # of the DMA engines and the control registers; LiteX adapts them to a wider bus

# The signals of each AXI4-Lite channel. "i" goes into the core, and "o" comes out of it.
AXI_LITE_SIGNALS = {
    "aw": {"addr": "i", "prot": "i", "valid": "i", "ready": "o"},
    "w": {"data": "i", "strb": "i", "valid": "i", "ready": "o"},
    "b": {"resp": "o", "valid": "o", "ready": "i"},
    "ar": {"addr": "i", "prot": "i", "valid": "i", "ready": "o"},
    "r": {"data": "o", "resp": "o", "valid": "o", "ready": "i"},
}


def add_core(soc: SoC, bundle: Path, name: str = "core") -> None:
    """Adds the bundle's core, with a DMA engine on each side.

    The name is what the firmware sees. For "core", LiteX's csr.h gets the functions
    core_reader_*() and core_writer_*(), and its mem.h gets CORE_BASE if the core is reloadable.
    """
    core = CoreWithDma(bundle)
    soc.add_module(name, core)
    soc.platform.add_source_dir(str(bundle / "rtl"))
    soc.bus.add_master(f"{name}_reader", core.reader.bus)
    soc.bus.add_master(f"{name}_writer", core.writer.bus)
    if core.control is not None:
        soc.bus.add_slave(name, core.control, SoCRegion(size=core.control_bytes, cached=False))


class CoreWithDma(LiteXModule):  # type: ignore[misc]  # LiteX has no types
    """A core between LiteX's two DMA engines. A transfer is whole vectors, and whole words."""

    def __init__(self, bundle: Path) -> None:
        report = json.loads((bundle / "report.json").read_text(encoding="utf-8"))
        if report["interface"] != "axis":
            raise SystemExit(
                f"{bundle}: a DMA engine needs AXI4-Stream ports; "
                'build the core with hardware.interface = "axis"'
            )
        y, x = (
            stream.Endpoint([("data", port["lanes"] * port["lane_bits"])])
            for port in (report["input"], report["output"])
        )

        # "big" leaves the bytes of a word as they are in memory; the default would swap them.
        self.reader = WishboneDMAReader(wishbone.Interface(WORD_BITS), "big", with_csr=True)
        self.writer = WishboneDMAWriter(wishbone.Interface(WORD_BITS), "big")
        self.writer.add_ctrl(ready_on_idle=0)  # by default, an idle writer discards its input
        self.writer.add_csr()
        self._connect(self.reader.source, y)
        self._connect(x, self.writer.sink)

        ports = {
            "i_clk": ClockSignal(),
            "i_rst": ResetSignal(),
            "i_s_axis_tdata": y.data,
            "i_s_axis_tvalid": y.valid,
            "o_s_axis_tready": y.ready,
            "i_s_axis_tlast": y.last,
            "o_m_axis_tdata": x.data,
            "o_m_axis_tvalid": x.valid,
            "i_m_axis_tready": x.ready,
            "o_m_axis_tlast": x.last,
        }
        if report["framing"] == "tlast":
            # This core needs a tlast with every vector, and answers with one, which would stop
            # the writer. The writer stops at the transfer's length instead.
            beats = math.ceil(report["input"]["values"] / report["input"]["lanes"])
            ports |= {"i_s_axis_tlast": self._last_of(y, beats), "o_m_axis_tlast": Signal()}
        self.control = None
        if report["control"]:
            ports |= self._control_ports(report["control"]["address_bits"])
        if any(bundle.glob("rtl/*.hex")):
            # Absolute, because LiteX runs its tools in a folder of its own.
            folder = json.dumps((bundle / "rtl").resolve().as_posix(), ensure_ascii=False)
            ports["p_MEMORY_DIR"] = Instance.PreformattedParam(folder)
        self.specials += Instance(report["top"], **ports)

    def _connect(self, source: stream.Endpoint, sink: stream.Endpoint) -> None:
        """Joins two streams of any widths, lowest byte first. Equal widths need only wires."""
        common = math.gcd(len(source.data), len(sink.data))
        split = stream.Converter(len(source.data), common)
        join = stream.Converter(common, len(sink.data))
        self.submodules += split, join
        self.comb += source.connect(split.sink)
        self.comb += split.source.connect(join.sink)
        self.comb += join.source.connect(sink)

    def _last_of(self, port: stream.Endpoint, beats: int) -> Any:
        """A signal that is high on the last of every `beats` beats."""
        beat = Signal(max=beats + 1)
        is_last = beat == beats - 1
        self.sync += If(port.valid & port.ready, beat.eq(Mux(is_last, 0, beat + 1)))
        return is_last

    def _control_ports(self, address_bits: int) -> dict[str, Any]:
        """Makes the AXI4-Lite slave, and gives the core's ports for it."""
        self.control = axi.AXILiteInterface(WORD_BITS)
        self.control_bytes = 2**address_bits
        ports = {}
        for channel, signals in AXI_LITE_SIGNALS.items():
            for name, direction in signals.items():
                signal = getattr(getattr(self.control, channel), name)
                port = f"{direction}_s_axil_{channel}{name}"
                ports[port] = signal[:address_bits] if name == "addr" else signal
        return ports
