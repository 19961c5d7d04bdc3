"""Simulates an encoder whose output port is wired straight to its decoder's input port."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from lutsmith import programs, progress
from lutsmith.designs.design import Design
from lutsmith.hardware.circuit import Core
from lutsmith.hardware.templates import render
from lutsmith.spec.names import companion_name
from lutsmith.verification.bench import bench_on
from lutsmith.verification.effort import affordable_vectors, suitable_simulator
from lutsmith.verification.simulators import (
    CompileError,
    Simulator,
    run_bench,
    telling_lines,
    workbench,
)
from lutsmith.verification.stimulus import make_stimulus

# Each core has had its own regression, so a few vectors will do for their connection. The bench
# sends each twice, the second time with idle cycles and back-pressure.
_FEWEST, _MOST, _SHARE = 4, 32, 8  # an eighth of what the decoder's regression could afford
_SECONDS = 900.0  # far beyond what so few vectors take


class ChainCheck(NamedTuple):
    vectors: int
    fault: str | None


def quick_simulator(design: Design, core: Core) -> Simulator:
    """For an encoder or a chain, which need few vectors: Icarus if it can afford those, because
    Verilator would take longer to compile than Icarus takes to run."""
    is_affordable = affordable_vectors(design, core, "icarus") >= _FEWEST * _SHARE
    return (
        "icarus"
        if is_affordable and programs.find("iverilog")
        else suitable_simulator(design, core)
    )


def check_chain(
    design: Design, cores: tuple[Core, Core], rtl: Mapping[str, bytes], sim: Simulator, seed: int
) -> ChainCheck:
    """Compares the chain with the two golden models. `design` is the decoder's, `cores` are the
    encoder and the decoder, and `rtl` holds the files of both."""
    (first, second), encoder = cores, design.encoder
    assert encoder is not None
    if first.output != second.input or first.interface != second.interface:
        return ChainCheck(0, "the encoder's output port is not the decoder's input port")
    whole = replace(
        second,
        top=companion_name(second.top, "chain"),
        input=first.input,
        latency_cycles=first.latency_cycles + second.latency_cycles,
        interval_cycles=first.interval_cycles + second.interval_cycles,  # the bench's patience
    )
    count = max(_FEWEST, min(_MOST, affordable_vectors(design, second, sim) // _SHARE))
    x = make_stimulus(encoder, count, seed, effort=0.1).codes
    texts = bench_on(whole, x, design.evaluate(encoder.evaluate(x)))
    texts[f"{whole.top}.v"] = render(
        "verification/chain.v", core=whole, encoder=first, decoder=second
    )
    files = {name: text.encode() for name, text in texts.items()}
    with progress.step("Verifying the chain"), workbench({**rtl, **files}) as folder:
        try:
            status, log = run_bench(folder, sim, f"{whole.top}_tb", _SECONDS)
        except CompileError as error:
            return ChainCheck(0, f"the encoder and the decoder do not compile together:\n  {error}")
    if not status and f"PASS: {2 * len(x)} vectors" in log:
        return ChainCheck(len(x), None)
    lines = [line for line in log.splitlines() if line.startswith(("vector", "FAIL"))]
    told = "\n  ".join([*lines[:1], *lines[1:][-1:]] or telling_lines(log))
    return ChainCheck(len(x), f"the chain of the encoder and the decoder is wrong:\n  {told}")
