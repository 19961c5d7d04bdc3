import json
import os
import re
import shutil
from dataclasses import replace

import pytest

import lutsmith
from tests.designs import random_design
from tests.support import EXAMPLE, run

BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Reports the layout through the title.
PROBE = """<script>onload = () => { document.title = JSON.stringify({
  overflow: document.documentElement.scrollWidth - innerWidth,
  verdict: document.getElementById("verdict").getBoundingClientRect().bottom,
  charts: [...document.querySelectorAll("svg")].map(svg => svg.getBoundingClientRect().height),
  text: document.body.innerText}) }</script>"""


@pytest.mark.skipif(BROWSER is None, reason="needs Chromium")
@pytest.mark.parametrize("width", [1200, 500])
def test_the_page_in_a_browser(bundle, cli, tmp_path, width):
    cli("report", bundle)
    (page := tmp_path / "page.html").write_text((bundle / "report.html").read_text() + PROBE)
    flags = [
        *OFFLINE,
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    log = run(
        BROWSER,
        "--headless",
        *flags,
        f"--window-size={width},800",
        "--dump-dom",
        page.as_uri(),
        cwd=tmp_path,
    )
    seen = json.loads(re.search("<title>(.*?)</title>", log)[1])
    assert seen["overflow"] <= 0
    assert seen["verdict"] < 300
    assert len(seen["charts"]) >= 3
    assert min(seen["charts"]) > 50
    for words in ("Verified bit-exact", "0.4080", "ℓ1", "weights", "etf_3x6 u_etf_3x6"):
        assert words in seen["text"]


def test_the_page_needs_no_other_file():
    assert not re.search(
        r'<script|src=|url\(|@import|href="(?!data:)', (EXAMPLE / "report.html").read_text()
    )


def test_text_from_a_design_file_stays_text(tmp_path):
    design, attack = lutsmith.Design.load(EXAMPLE / "design.json"), "*/\n<script>[exec x]"
    accuracy = replace(
        design.accuracy, problem=attack, estimator=attack, notes=(attack,), loss_db={attack: 1.0}
    )
    lutsmith.generate(replace(design, accuracy=accuracy), tmp_path)
    assert "&lt;script&gt;" in (tmp_path / "report.html").read_text()
    assert {path.suffix for path in tmp_path.rglob("*.*") if "<script>" in path.read_text()} == {
        ".json"
    }


def test_a_design_with_no_measured_error_gets_a_page(tmp_path):
    lutsmith.generate(random_design(stages=2, per_output=True, interval=9), tmp_path)
    assert "carries no measured error" in (tmp_path / "report.html").read_text()
