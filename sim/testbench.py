"""The regression's scenes. They know no design: the job gives the words to send and to expect."""

import json
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import cocotb
from cocotb.triggers import ClockCycles

from .bench import (
    CAPACITY,
    EXPECTED,
    INTERVAL,
    JOB,
    JOB_PATH,
    LATENCY,
    MEMORY,
    OVERFULL,
    RESULT,
    SENT,
    VECTORS,
    Bench,
    MismatchError,
)
from .ports import AxisPorts, BreachError, cycles
from .reloading import reloading


async def full_rate(bench: Bench) -> None:
    """Sends every vector without a pause, and checks the reported latency and interval."""
    await bench.exchange([n % VECTORS for n in range(max(VECTORS, 4) if EXPECTED else VECTORS)])
    await bench.expect_silence()
    ends, first = bench.ports.ends, bench.ports.first_in or 0
    if ends[0] - first != LATENCY:
        raise BreachError(f"the latency is {ends[0] - first} cycles, not {LATENCY} as reported")
    if len(ends) > 3 and ends[-1] - ends[-2] != INTERVAL:
        raise BreachError(
            f"the interval is {ends[-1] - ends[-2]} cycles, not {INTERVAL} as reported"
        )


async def idle_cycles(bench: Bench) -> None:
    """Mixes idle cycles of the source with stalls of the sink, if the core can be stalled."""
    count = max(2, JOB["stressed"] // 4)
    for idle, stall in ((0.5, 0.0), (0.0, 0.6), (0.3, 0.4), (0.8, 0.2)):
        bench.ports.idle_share, bench.ports.stall_share = idle, stall
        await bench.exchange(bench.some(count))
    await bench.expect_silence()


async def back_pressure(bench: Bench) -> None:
    """The sink waits for tvalid, and then for so long that the core fills up."""
    assert isinstance(bench.ports, AxisPorts)
    vectors = bench.some(OVERFULL)
    bench.ports.hold_sink(True)
    await ClockCycles(bench.ports.dut.clk, 2)
    bench.send(vectors)
    await cycles(LATENCY + OVERFULL * INTERVAL + 8)
    if bench.ports.dut.m_axis_tvalid.value != 1:
        raise BreachError("m_axis_tvalid waits for m_axis_tready")
    bench.ports.hold_sink(False)
    await bench.expect(vectors)
    await bench.expect_silence()


async def reset(bench: Bench) -> None:
    """Wherever a reset falls, it drops every vector under way and leaves no trace."""
    span = LATENCY + INTERVAL + 2
    moments = bench.rng.sample(range(1, span + 1), min(span, JOB["resets"]))
    for number, moment in enumerate([span, *moments]):
        bench.send(bench.some(CAPACITY + 4))
        if isinstance(bench.ports, AxisPorts):
            bench.ports.hold_sink(number % 4 == 0)
        await cycles(moment)
        await bench.reset(offers=number % 3 != 2)
        if isinstance(bench.ports, AxisPorts):
            bench.ports.hold_sink(False)
        first, second = bench.some(2)
        if number % 2 == 0:
            await bench.expect_silence()
        if isinstance(bench.ports, AxisPorts) and number % 2:
            # What a reset fails to clear may drain away within a cycle or two.
            bench.ports.send_at_once(SENT[first])
        else:
            bench.send([first])
        bench.send([second])
        await bench.expect([first, second])
        await bench.exchange(bench.some(MEMORY or 0))
    await bench.expect_silence()


async def framing(bench: Bench) -> None:
    """A frame whose tlast is early or late does not shift the frames after it."""
    frames = range(VECTORS, len(SENT))
    if MEMORY is None:
        await bench.exchange([v for odd in frames for v in (odd, *bench.some(1))])
        await bench.exchange([VECTORS])  # a short frame must come out without a frame after it
    else:  # the job has put whole frames between them
        await bench.exchange(frames)
    await bench.expect_silence()


async def transfers(bench: Bench) -> None:
    """With `framing = "count"`, a frame holds many vectors, and must come out as one frame."""
    ports, rng = bench.ports, bench.rng
    assert isinstance(ports, AxisPorts)
    ports.joins_vectors = True

    def send(lengths: Sequence[int]) -> list[list[int]]:
        frames = [bench.some(length) for length in lengths]
        ports.send([[word for vector in frame for word in SENT[vector]] for frame in frames])
        return frames

    async def exchange(lengths: Sequence[int], held_cycles: int = 0) -> None:
        ports.hold_sink(bool(held_cycles))
        frames = send(lengths)
        await cycles(held_cycles)
        ports.hold_sink(False)
        for frame in frames:
            await bench.expect_frame(frame)

    await exchange([3, 1, CAPACITY, 2])
    # Filling the core tests every place that stores a tlast.
    lengths = [rng.randint(1, 3) for _ in range(OVERFULL // 2 + 1)]
    await exchange(lengths, held_cycles=LATENCY + OVERFULL * INTERVAL + 8)
    send([1, 2] * CAPACITY)
    await cycles(LATENCY + INTERVAL // 2)
    await bench.reset()
    ports.idle_share, ports.stall_share = 0.3, 0.4
    await exchange([2, 1, 1, 4, 2])
    await bench.expect_silence()


_SCENES: dict[str, Callable[[Bench], Awaitable[None]]] = {
    scene.__name__: scene
    for scene in (full_rate, idle_cycles, back_pressure, reset, framing, transfers, reloading)
}


@cocotb.test()
@cocotb.parametrize(scene=JOB["scenes"])
async def regression(dut: Any, scene: str) -> None:
    assert RESULT["fault"] is None, "an earlier test failed"
    bench = Bench(dut)

    async def recorded(work: Awaitable[None]) -> None:
        try:
            await work
        except (BreachError, MismatchError) as error:
            details = error.details if isinstance(error, MismatchError) else {"breach": str(error)}
            RESULT["fault"] = {"scene": scene, **details}
            _save()
            raise

    cocotb.start_soon(recorded(bench.ports.watch()))
    await recorded(bench.ports.reset())
    await recorded(_SCENES[scene](bench))
    RESULT["compared"][scene] = bench.compared
    _save()


def _save() -> None:
    JOB_PATH.with_name("result.json").write_text(json.dumps(RESULT))
