"""The command line: parses the arguments, calls the command, and reports its errors."""

import argparse
import io
import os
import re
import signal
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from lutsmith.arrayfiles.options import OPTIONS, ReadingOption
from lutsmith.errors import LutsmithError
from lutsmith.version import __version__

_EXAMPLES = """\
lutsmith init etf.toml && lutsmith build etf.toml
lutsmith build --matrix A.csv --p 0.4 -o out
lutsmith fit radar.toml --device ecp5-25k --rate 25000 --mhz 100 -o out
lutsmith run out y.csv -o xhat.csv"""
_STATUS = "exit status: 0 done; 1 verification failed or a target cannot be met; 2 bad input"


def main(arguments: Sequence[str] | None = None) -> int:
    options = vars(_parser().parse_args(arguments))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    # SIGTERM raises KeyboardInterrupt, so that it cleans up as Ctrl-C does.
    handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from lutsmith import commands, heap, progress

        heap.keep_freed_memory()
        with progress.shown():
            getattr(commands, options.pop("command"))(**options)
    except LutsmithError as error:
        return _failed(str(error), error.exit_status)
    except KeyboardInterrupt:
        return _failed("interrupted", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return _failed(
            f"{error.strerror or error}{f': {error.filename}' * bool(error.filename)}", 2
        )
    except MemoryError:
        return _failed("out of memory; try a smaller problem or fewer vectors", 2)
    finally:
        signal.signal(signal.SIGTERM, handler)
    return 0


def _failed(message: str, status: int) -> int:
    printable = "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    print(f"lutsmith: {printable}", file=sys.stderr)
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="lutsmith",
        description="From a sensing matrix to verified Verilog that recovers sparse signals.",
        epilog=f"{_listed(_EXAMPLES)}\n\n{_STATUS}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"lutsmith {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, examples: str, *shared: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=_listed(examples),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        _add_shared(sub, ("json", *shared))
        return sub

    sub = command("init", "write a commented spec that builds as it is", "lutsmith init radar.toml")
    sub.add_argument(
        "path", type=Path, nargs="?", default=Path("lutsmith.toml"), metavar="SPEC.toml"
    )

    sub = command(
        "build",
        "design, quantise, emit, verify and report",
        "lutsmith build radar.toml --set estimator.stages=4\n"
        "lutsmith build --matrix A.csv --p 0.4 -o out",
        *("set", "sim", "no-verify"),
    )
    sub.add_argument("spec", type=Path, nargs="?", metavar="SPEC.toml")
    sub.add_argument("--matrix", metavar="FILE", help="the sensing matrix; needs no spec")
    for side in ("rows", "columns"):
        sub.add_argument(f"--{side}", type=int, metavar="N", help="of a matrix stored as one list")
    sub.add_argument("--order", choices=("rows", "columns"), help="how that list runs")
    sub.add_argument("--p", type=float, nargs="+", help="the ball's exponent, or one a column")
    _add_output(sub, "DIR", "the bundle's folder (default: generated/NAME)", required=False)

    sub = command(
        "fit",
        "find the core of least error that fits a device, and confirm it by synthesis",
        "lutsmith fit radar.toml --device ecp5-25k --rate 25000 --mhz 100 -o out\n"
        "lutsmith fit radar.toml --device xc7a35t --share 0.5 --set hardware.interval=4000 -o out",
        *("set", "sim", "no-verify", "workers"),
    )
    sub.add_argument("spec", type=Path, metavar="SPEC.toml")
    sub.add_argument("--device", required=True, help="such as ice40-up5k, ecp5-25k or xc7a35t")
    text = "vectors a second, in place of hardware.interval; needs --mhz"
    sub.add_argument("--rate", type=float, metavar="N", help=text)
    sub.add_argument("--mhz", type=float, metavar="F", help="the clock that the core must reach")
    text = "the part of the device that the core may take, such as 0.5"
    sub.add_argument("--share", type=float, default=1.0, metavar="S", help=text)
    text = "trust the estimate, and skip synthesis"
    sub.add_argument("--no-synth", dest="confirms", action="store_false", help=text)
    _add_output(sub, "DIR", "the bundle's folder; the same command resumes an interrupted fit")

    sub = command(
        "update",
        "design for a new spec within a reloadable bundle's hardware",
        "lutsmith update out recalibrated.toml -o new\n"
        "lutsmith update out radar.toml --set sensing.matrix=B.csv -o new",
        *("folder", "set", "sim", "no-verify"),
    )
    sub.add_argument("spec", type=Path, metavar="SPEC.toml")
    _add_output(sub, "NEW", "a bundle with the same Verilog, and image.txt to load")

    sub = command(
        "verify",
        "test the Verilog in DIR/rtl against the golden model",
        "lutsmith verify out --vectors 20000 --seed 7\nlutsmith verify out --waves",
        *("folder", "sim"),
    )
    sub.add_argument("--vectors", type=int, metavar="N", help="default: as many as suit the size")
    sub.add_argument("--seed", type=int, default=0, metavar="S", help="of the stimulus")
    sub.add_argument("--waves", action="store_true", help="write waveforms to DIR/waves")

    sub = command(
        "run",
        "estimate x from a file of measurements, or score the core against the true x",
        "lutsmith run out y.csv -o xhat.csv\n"
        "lutsmith run out y.npy --truth x.npy\n"
        "lutsmith run out y.mat --variable Y -o x.npy --model l1",
        *("folder", "sim"),
    )
    sub.add_argument("measurements", type=Path, metavar="Y")
    _add_output(sub, "XHAT", "a .csv, .tsv, .txt, .npy, .npz or .mat file", required=False)
    models = ("fixed", "float", "linear", "l1", "rtl")
    sub.add_argument("--model", type=str.lower, choices=models, default="fixed")
    sub.add_argument("--truth", type=Path, metavar="X", help="the true x: gives each model's NMSE")
    _add_reading_options(sub)

    sub = command(
        "generate",
        "emit a bundle again from its design.json",
        "lutsmith generate out/design.json -o folded --set hardware.interval=64",
        "set",
    )
    sub.add_argument("path", type=Path, metavar="DESIGN.json")
    _add_output(sub, "DIR", "the bundle's folder")

    sub = command(
        "synth",
        "measure cells and clock with open tools",
        "lutsmith synth out --target ice40 --device up5k\n"
        "lutsmith synth out --target asic --liberty cells.lib",
        "folder",
    )
    targets = ("ice40", "ecp5", "xilinx", "asic")
    sub.add_argument("--target", type=str.lower, choices=targets, help="a full --device implies it")
    sub.add_argument("--device", type=str.lower, help="such as ice40-up5k, ecp5-25k or xc7a35t")
    sub.add_argument("--check", action="store_true", help="run the bench on the mapped netlist")
    sub.add_argument("--liberty", type=Path, metavar="FILE", help="the cell library, for asic")
    sub.add_argument("--timeout", type=float, metavar="SECONDS", help="for each outside program")

    command(
        "report", "show a bundle's figures and renew its report", "lutsmith report out", "folder"
    )

    sub = command(
        "sweep",
        "build every combination of some keys, and plot error against cost",
        "lutsmith sweep radar.toml --vary estimator.stages=1,2,4 --vary prior.p=0.4,0.6 -o sweep",
        *("set", "no-verify", "workers"),
    )
    sub.add_argument("spec", type=Path, metavar="SPEC.toml")
    sub.add_argument("--vary", action="append", required=True, metavar="KEY=V1,V2,...")
    text = "estimate the resources for this one (default: %(default)s)"
    sub.add_argument("--device", default="ice40-hx8k", help=text)
    _add_output(sub, "DIR", "the same folder resumes an interrupted sweep")

    sub = command(
        "figures", "draw the paper's Figures 1, 2, 4 and 5", "lutsmith figures -o figures"
    )
    _add_output(sub, "DIR", "the figures' folder")
    sub.add_argument("--matrix", nargs="+", type=Path, metavar="FILE", help="default: built-in 3×6")
    return parser


def _add_reading_options(sub: argparse.ArgumentParser) -> None:
    text = "--truth-variable, --truth-header and so on say the same of X"
    group = sub.add_argument_group("how to read Y", text)
    for name, option in OPTIONS.items():
        parse = partial(_reading_value, option)
        group.add_argument(f"--{name}", type=parse, metavar="VALUE", help=option.meaning)
        group.add_argument(f"--truth-{name}", type=parse, help=argparse.SUPPRESS)


def _reading_value(option: ReadingOption, text: str) -> bool | int | str:
    value: bool | int | str = text
    if not option.is_text and re.fullmatch(r"-?\d{1,18}", text):
        value = int(text)
    elif not option.is_text:
        value = {"true": True, "false": False}.get(text.lower(), text.lower())
    if not option.accepts(value):
        raise argparse.ArgumentTypeError(f"it is {text!r}, but must be {option.must_be}")
    return value


def _add_shared(sub: argparse.ArgumentParser, names: Sequence[str]) -> None:
    if "folder" in names:
        sub.add_argument("folder", type=Path, metavar="DIR", help="a bundle")
    if "set" in names:
        text = "set a key of the spec, as in prior.p=0.6"
        sub.add_argument(
            "--set", dest="settings", action="append", default=[], metavar="KEY=VALUE", help=text
        )
    if "sim" in names:
        text = "default: Icarus, or Verilator for a large folded core"
        sub.add_argument("--sim", type=str.lower, choices=("icarus", "verilator"), help=text)
    if "no-verify" in names:
        sub.add_argument(
            "--no-verify", dest="verifies", action="store_false", help="skip the regression"
        )
    if "workers" in names:
        sub.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")
        sub.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    sub.add_argument("--json", dest="as_json", action="store_true", help="print JSON, for scripts")


def _add_output(sub: argparse.ArgumentParser, name: str, text: str, required: bool = True) -> None:
    sub.add_argument("-o", "--output", type=Path, required=required, metavar=name, help=text)


def _listed(examples: str) -> str:
    return "examples:\n" + "\n".join(f"  {line}" for line in examples.splitlines())
