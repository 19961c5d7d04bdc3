"""The scene for a reloadable core."""

from collections.abc import Mapping
from typing import Any

from .bench import CAPACITY, EXPECTED, INTERVAL, JOB, LATENCY, PATIENCE, Bench, frames_of
from .control import ControlPort
from .ports import BreachError, cycles, now

ACCESS_CYCLES = 6  # from the start of an access on the control bus to its response
MOST_WORDS_LOADED_TWICE = 2000  # a larger image takes too long


async def reloading(bench: Bench) -> None:
    """A second design is loaded while vectors flow, and then a load is cut off by resets."""
    job = JOB["reloading"]
    control = ControlPort(bench.ports.dut, bench.rng, job, 10 * PATIENCE)
    control.stall(0.5)
    await _refusals(bench, control, job)
    await _change_over(bench, control, job)
    await _interruptions(bench, control, job)
    if len(job["first"]["words"]) <= MOST_WORDS_LOADED_TWICE:
        await _load(control, job, job["first"])
        await bench.exchange(bench.some(CAPACITY))
    await bench.expect_silence()


async def _refusals(bench: Bench, control: ControlPort, job: Mapping[str, Any]) -> None:
    """Each bad access gets an error response, and changes nothing."""
    await control.expect_all([("IDENTITY", job["identity"]), ("STATUS", 0)] * 8)
    known = job["registers"].values()
    aliases = {
        job["registers"]["CONTROL"] ^ 1 << bit
        for bit in range(2, JOB["core"]["control"]["address_bits"])
    }
    for address in sorted(aliases - set(known)):
        await control.read(address, is_refused=True)
        await control.write(address, job["pause"], is_refused=True)
    await control.read("DATA", is_refused=True)
    for register in ("IDENTITY", "STATUS", "CHECKSUM", "DATA"):
        await control.write(register, job["pause"], is_refused=True)
    await control.write("CONTROL", job["pause"], is_refused=True, size=1)
    await control.expect_status()
    await control.write("CONTROL", job["pause"])
    await control.expect("CONTROL", job["pause"])
    await control.expect_status("PAUSED")
    await bench.ports.reset()
    await control.expect("CONTROL", job["run"])
    await bench.exchange(bench.some(2))


async def _change_over(bench: Bench, control: ControlPort, job: Mapping[str, Any]) -> None:
    """No vector is lost, and each is computed by one design: the first, and later the second."""
    second = frames_of(job["expected"])
    count = 2 * CAPACITY + 8 * ACCESS_CYCLES // INTERVAL
    during = [bench.rng.randrange(len(second)) for _ in range(count)]
    control.stall(0.0)  # so that these vectors outlast the next few accesses
    bench.send(during)
    for _ in range(PATIENCE):
        if await control.read("STATUS") == job["status"]["BUSY"]:
            break
    else:
        raise BreachError("STATUS never reads BUSY")
    start = now()
    await control.write("DATA", 0, is_refused=True)
    if now() - start > 2 * ACCESS_CYCLES:
        raise BreachError("a write that was to be refused held the bus while vectors flowed")
    await _load(control, job, job["second"])
    has_changed = False
    for vector in during:
        frame = await bench.receive([vector])
        has_changed |= frame != EXPECTED[vector]
        if has_changed and frame != second[vector]:
            raise BreachError(f"vector {vector}, sent around a load, fits neither design in turn")
    await bench.ports.reset()
    await control.expect("CHECKSUM", job["second"]["checksum"])
    after = range(min(len(second), max(4, JOB["stressed"])))
    bench.send(after)
    for vector in after:
        if await bench.receive([vector]) != second[vector]:
            raise BreachError(f"vector {vector} differs from the second design's golden model")
    bench.compared += len(during) + len(after)


async def _interruptions(bench: Bench, control: ControlPort, job: Mapping[str, Any]) -> None:
    """A half-loaded core gives no output, and a reset during an access does not hang the bus."""
    words = job["first"]["words"]
    if len(words) < 3:
        return
    control.stall(0.0)
    for moment in range(1, ACCESS_CYCLES):
        await control.write("CONTROL", job["pause"])
        await control.write("DATA", words[0])
        await control.write("CONTROL", job["run"], is_refused=True)
        control.start_write("DATA", words[1])
        control.start_read("IDENTITY")
        await cycles(moment)
        await bench.ports.reset()
        await control.expect_status("PAUSED", "INCOMPLETE")
        await control.write("DATA", words[1], is_refused=True)
    bench.send(bench.some(1))
    await cycles(LATENCY + INTERVAL)
    await bench.expect_silence()
    await bench.ports.reset()


async def _load(control: ControlPort, job: Mapping[str, Any], image: Mapping[str, Any]) -> None:
    await control.write("CONTROL", job["pause"])
    await control.write("DATA", image["words"][0])
    if await control.read("STATUS") & job["status"]["BUSY"]:
        raise BreachError("a word was loaded while a vector was under way")
    await control.fill(image["words"][1:])
    await control.write("DATA", 0, is_refused=True)
    await control.expect("CHECKSUM", image["checksum"])
    await control.expect_status("PAUSED")
    await control.write("CONTROL", job["run"])
