"""Runs the search's rounds, confirms its answer by synthesis, and backs off if that fails."""

from dataclasses import dataclass, field, replace
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from lutsmith import flow, progress
from lutsmith.bundle.contents import Bundle, make_bundle
from lutsmith.designs.design import Design
from lutsmith.errors import ProgramError
from lutsmith.fit import sentences
from lutsmith.fit.confirming import shortfall, smaller_room
from lutsmith.fit.goal import Goal
from lutsmith.fit.journal import Journal
from lutsmith.fit.ladders import OpenChoices
from lutsmith.fit.search import Point, Proposal, SizeSearch
from lutsmith.fit.trials import Job, Trial
from lutsmith.flow import Built
from lutsmith.hardware.architecture import make_circuit
from lutsmith.hardware.circuit import Circuit
from lutsmith.spec.digest import digest
from lutsmith.synthesis.run import synthesise
from lutsmith.verification.simulators import Simulator
from lutsmith.workers import Failure, Workers

_MOST_SYNTHESES = 4  # each takes minutes
_OUTCOME: TypeAdapter[list[Trial] | str] = TypeAdapter(list[Trial] | str)  # a str says why none
_SYNTHESIS = TypeAdapter(dict[str, Any])


class Answer(NamedTuple):
    point: Point
    built: Built
    shortfall: str | None = None  # why synthesis turned it down


@dataclass
class Fit:
    choices: OpenChoices
    goal: Goal
    workers: Workers
    journal: Journal
    turned_down: list[Answer] = field(default_factory=list)
    refusals: dict[str, str] = field(default_factory=dict)  # why an estimator gave no trial

    def __post_init__(self) -> None:
        self.search = SizeSearch(self.choices.ladders(self.goal.room), self.goal.room)
        self._folders: dict[int, Path] = {}  # of a built trial's files, by the trial's id
        self._rounds = 0

    def answer(self, confirms: bool, verifies: bool, sim: Simulator | None) -> Answer | None:
        """The best core that fits. If synthesis turns all down, the first of those."""
        while len(self.turned_down) < _MOST_SYNTHESES:
            while proposals := self.search.proposals():
                self._run_round(proposals)
            if (point := self.search.best) is None:
                break
            built, circuit = self._built(point)
            if not confirms:
                return Answer(point, flow.verified(built, circuit, sim) if verifies else built)
            # Each takes minutes, and waits for a program that uses one core.
            with ThreadPool(1) as pool:
                regression = verifies and pool.apply_async(flow.verified, (built, circuit, sim))
                result = self._synthesised(point, built.bundle)
                if regression:
                    with progress.step("Verifying"):
                        built = regression.get()
            built = built._replace(bundle=built.bundle.with_synthesis(result))
            answer = Answer(point, built, shortfall(result, self.goal))
            if answer.shortfall is None or built.failure:
                return answer
            self.turned_down.append(answer)
            progress.note(f"Synthesis turns it down: {answer.shortfall}.")
            room = smaller_room(result, point.trial.needs, self.goal, self.search.room)
            if room is None:
                break
            self.search.room = room
        return self.turned_down[0] if self.turned_down else None

    def _run_round(self, proposals: list[Proposal]) -> None:
        self.choices.check_unchanged()
        self._rounds += 1
        room, rival = self.search.room, self.search.least_db
        waiting, jobs = {}, {}
        for proposal in proposals:
            ladder, size, step = proposal
            spec = self.choices.with_keys(ladder.keys[size])
            inputs = ladder.losses, step, room, rival
            entry = self.journal.entry(digest(spec), sorted(self.choices.given), *inputs)
            if (outcome := self.journal.read(entry, _OUTCOME)) is not None:
                self._take(proposal, entry, outcome)
            else:
                waiting[entry.name] = proposal, entry
                jobs[entry.name] = Job(spec, *inputs)
        resumed = len(proposals) - len(jobs)
        text = f"Round {self._rounds}" + f", {resumed} done earlier" * bool(resumed)
        lost = []
        with progress.step(text, len(jobs)) as advance:
            for name, result in self.workers.run(jobs):
                proposal, entry = waiting[name]
                if isinstance(result, Failure) and result.is_lost:
                    lost.append(f"{proposal.ladder.label(proposal.size)}: {result.message}")
                    continue
                outcome, files = (result.message, {}) if isinstance(result, Failure) else result
                self.journal.write(entry, _OUTCOME, outcome, files)
                self._take(proposal, entry, outcome)
                advance()
        if lost:  # to go on without it could hide the best core
            raise ProgramError(f"a job was lost ({lost[0]}); run the same command to resume")

    def _take(self, proposal: Proposal, entry: Path, outcome: list[Trial] | str) -> None:
        ladder, size, _ = proposal
        trials = [] if isinstance(outcome, str) else outcome
        self.search.add(ladder, size, trials)
        if isinstance(outcome, str):
            self.refusals[ladder.label(size)] = outcome
            progress.note(f"  {ladder.label(size)}: {outcome}")
        for place, trial in enumerate(trials):
            self._folders[id(trial)] = entry / str(place)
            progress.note(f"  {sentences.outcome(Point(ladder, size, trial), self.search.room)}")

    def _built(self, point: Point) -> tuple[Built, Circuit]:
        folder = self._folders[id(point.trial)]
        design = Design.load(folder / "design.json")
        circuit = make_circuit(design)
        bundle = make_bundle(design, circuit)
        others = {**bundle.others, "models.npz": (folder / "models.npz").read_bytes()}
        return Built(replace(bundle, others=others), None), circuit

    def _synthesised(self, point: Point, bundle: Bundle) -> dict[str, Any]:
        device = self.goal.device
        entry = self.journal.entry(bundle.digest, device.name)
        progress.note(f"Confirming by synthesis: {point.label}")
        if (result := self.journal.read(entry, _SYNTHESIS)) is None:
            result = synthesise(bundle.rtl, bundle.report.core, device.target, device=device.part)
            self.journal.write(entry, _SYNTHESIS, result, {})
        return result
