import json
import os
import re
import shutil
from dataclasses import replace

import pytest

import lutsmith
from lutsmith.designs.measured_errors import Figure, Trend
from lutsmith.report.charts import trend_charts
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


def test_warnings_reach_the_terminal_the_page_and_the_record(cli, tmp_path):
    design = lutsmith.Design.load(EXAMPLE / "design.json")
    accuracy = replace(design.accuracy, warnings=("Mind the gap.",))
    lutsmith.generate(replace(design, accuracy=accuracy), "out")
    assert "Warning: Mind the gap." in cli("report", "out")[1]
    assert "<b>Warning:</b> Mind the gap." in (tmp_path / "out/report.html").read_text()
    assert json.loads((tmp_path / "out/report.json").read_text())["warnings"] == ["Mind the gap."]


def test_with_a_mean_the_headline_is_about_it(cli, tmp_path):
    design = lutsmith.Design.load(EXAMPLE / "design.json")
    figure = Figure(1e-9, 1e-11, nmse_about_mean=0.25, error_about_mean=0.01)
    figures = dict.fromkeys(("linear", "floating", "fixed", "l1"), figure)
    accuracy = replace(design.accuracy, has_mean=True, analytic=None, bound=2e-9, **figures)
    lutsmith.generate(replace(design, accuracy=accuracy), "out")
    summary, page = cli("report", "out")[1], (tmp_path / "out/report.html").read_text()
    assert re.search(r"NMSE about the mean.*fixed +0\.2500", summary, re.DOTALL)
    assert "<b>0.2500</b>" in page
    assert "The bound was 0.5000" in page
    record = json.loads((tmp_path / "out/report.json").read_text())
    assert (record["nmse"]["fixed"], record["nmse_about_mean"]["fixed"]) == (1e-9, 0.25)


def test_trends_are_drawn_in_decibels_with_the_designed_range():
    trend = Trend((0.001, 0.01, 0.1, 1.0), (0.01, 1.0), (1.0, 0.1, 0.1, 0.01), (0.1,) * 4)
    accuracy = lutsmith.Design.load(EXAMPLE / "design.json").accuracy
    (chart,) = trend_charts(replace(accuracy, trends={"scale": trend}))
    across, up = zip(*chart["lines"]["fixed"], strict=True)
    assert chart["x"].ticks == list(zip(across, ("0.001", "0.01", "0.1", "1"), strict=True))
    assert chart["band"] == [across[1], across[3]]
    assert list(up) == chart["y"]([0, -10, -10, -20])
    assert {height for _, height in chart["lines"]["l1"]} == {up[1]}


def test_a_design_with_no_measured_error_gets_a_page(tmp_path):
    lutsmith.generate(random_design(stages=2, per_output=True, interval=9), tmp_path)
    assert "carries no measured error" in (tmp_path / "report.html").read_text()
