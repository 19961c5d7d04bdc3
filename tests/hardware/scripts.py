"""Drives a folded core in Icarus by a script, which is many times quicker than the regression."""

from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support import run

BENCH = Path(__file__).parent / "fixtures" / "scripted.v"
_OFFER, _WRITE, _READ, _WAIT, _RESET = range(5)


def words(port, vectors):
    """The beats of each vector, one after another."""
    return [
        sum(
            (code % (1 << port.lane_bits)) << lane * port.lane_bits
            for lane, code in enumerate(beat)
        )
        for vector in vectors.tolist()
        for beat in (
            vector[first : first + port.lanes] for first in range(0, port.values, port.lanes)
        )
    ]


class Script:
    def __init__(self, circuit):
        self.circuit, self.core, self.commands, self.beats = circuit, circuit.core, [], []

    def _add(self, command, address=0, data=0, strobes=0xF):
        self.commands.append(f"{command:x}{strobes:x}{address:04x}{data:08x}")
        return self

    def offer(self, vectors, lasts=None):
        """`lasts` says which vectors end in tlast; by default all."""
        port, beats = self.core.input, words(self.core.input, vectors)
        for number, word in enumerate(beats):
            vector, beat = divmod(number, port.beats)
            is_last = beat == port.beats - 1 and (lasts is None or lasts[vector])
            self.beats.append(word | is_last << port.width)
        return self._add(_OFFER, data=len(beats))

    def write(self, address, data, strobes=0xF):
        return self._add(_WRITE, address, data, strobes)

    def load(self, image):
        for address, data in image:
            self.write(address, data)
        return self

    def read(self, address):
        return self._add(_READ, address)

    def wait(self, cycles):
        return self._add(_WAIT, data=cycles)

    def drain(self, vectors):
        return self.wait(self.core.latency_cycles + (vectors + 1) * self.core.interval_cycles)

    def reset(self):
        return self._add(_RESET)

    def run(self):
        """By the word that begins each line of the log, the numbers that follow it."""
        macros = {"COMMANDS": len(self.commands), "BEATS": len(self.beats)}
        macros |= {"IN_WIDTH": self.core.input.width, "OUT_WIDTH": self.core.output.width}
        macros |= {"CONTROL": 1} if self.core.control else {}
        files = dict(self.circuit.rtl)
        files["script.hex"] = "\n".join(self.commands)
        files["beats.hex"] = "\n".join(f"{word:x}" for word in [*self.beats, 0])
        with TemporaryDirectory() as name:
            for file, text in files.items():
                Path(name, file).write_text(text)
            defines = (f"-D{macro}={value}" for macro, value in macros.items())
            sources = (file for file in files if file.endswith(".v"))
            run("iverilog", "-g2001", *defines, BENCH, *sources, cwd=Path(name))
            text = run("vvp", "-n", "a.out", cwd=Path(name))
        log = defaultdict(list)
        for kind, *numbers in map(str.split, text.splitlines()):
            log[kind].append(tuple(int(number, 16) for number in numbers))
        return log


def assert_matches(design, circuit, count=5):
    """The bits of the golden model, at the latency and the interval that the circuit claims."""
    core, vectors = circuit.core, design.samples[:count]
    log = Script(circuit).offer(vectors).drain(count).run()
    assert [word for word, _, _ in log["beat"]] == words(core.output, design.evaluate(vectors))
    ends = [cycle - log["first"][0][0] for _, is_last, cycle in log["beat"] if is_last]
    assert ends == [core.latency_cycles + n * core.interval_cycles for n in range(count)]
