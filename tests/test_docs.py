"""The manual's commands run, and its names and links exist."""

import os
import re
import shlex
import sys
from pathlib import Path

import pytest

import lutsmith
from lutsmith.cli import _parser
from tests.support import ROOT, needs, run

EXAMPLES = ROOT / "examples" / "README.md"
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    EXAMPLES,
    ROOT / "examples/soc/README.md",
]


@needs("yosys", "nextpnr-ice40")
def test_the_tutorial_runs(tmp_path):
    path, log = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", ""
    for language, code in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL
    ):
        if language == "toml":
            # The searches of `fit` and of the quantiser take minutes, and have tests of their own.
            pins = '[estimator]\nstages = 2\nadaptive = false\n[fixed_point]\nsearch = "formats"\n'
            (tmp_path / "radar.toml").write_text(code + pins)
        else:
            log += run(
                *(("sh", "-ec") if language == "sh" else ("python", "-c")),
                code,
                cwd=tmp_path,
                PATH=path,
            )
    assert (tmp_path / "xhat.csv").read_text() == (tmp_path / "xhat_rtl.csv").read_text()
    assert len(re.findall("^PASS", log, re.MULTILINE)) == 2


def test_every_command_in_the_manual_parses():
    text = "\n".join(page.read_text() for page in PAGES)
    code = re.findall(r"```.*?```|``.*?``|`[^`]+`|^    [^\n]+", text, re.MULTILINE | re.DOTALL)
    commands = re.findall(r"^[ `]*lutsmith (\w+ [^`\n#]+)", "\n".join(code), re.MULTILINE)
    assert len(commands) > 15
    for command in commands:
        _parser().parse_args(shlex.split(command))


def test_the_reference_names_every_key_and_every_public_name():
    text, fields = (ROOT / "docs/reference.md").read_text(), lutsmith.Spec.model_fields
    keys = [
        key for field in fields.values() for key in getattr(field.annotation, "model_fields", ())
    ]
    names = [*keys, *lutsmith.__all__]
    assert len(keys) > 25
    assert [name for name in names if not re.search(rf"`{name}[`(.]", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists()
        assert (
            not anchor
            or f"# {anchor.replace('-', ' ')}\n" in (page.parent / target).read_text().lower()
        )


@pytest.mark.parametrize("name", ["multiuser", "recorded"])
@pytest.mark.usefixtures("few_samples")
def test_an_example_gains_what_its_page_says(name):
    spec = lutsmith.Spec.load(ROOT / "examples" / f"{name}.toml")
    accuracy = lutsmith.quantize(lutsmith.design(spec), spec).accuracy
    (row,) = (line for line in EXAMPLES.read_text().splitlines() if line.startswith(f"| `{name}"))
    linear, fixed = map(float, row.split("|")[3:5])
    assert (accuracy.linear.nmse, accuracy.fixed.nmse) == pytest.approx((linear, fixed), rel=0.2)
