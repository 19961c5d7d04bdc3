"""What each command does with its arguments, and what it prints."""

from lutsmith.commands.building import build, generate, init, update
from lutsmith.commands.checking import report, synth, verify
from lutsmith.commands.exploring import figures, sweep
from lutsmith.commands.fitting import fit
from lutsmith.commands.running import run

__all__ = [
    "build",
    "figures",
    "fit",
    "generate",
    "init",
    "report",
    "run",
    "sweep",
    "synth",
    "update",
    "verify",
]
