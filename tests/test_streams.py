"""A stream through the whole flow: recorded pairs on a pedestal, to a bundle, to `run`."""

import json

import numpy as np
import pytest
import scipy.signal

import lutsmith
from lutsmith import Spec, flow
from lutsmith.accuracy import effort
from lutsmith.bundle.folder import install
from lutsmith.errors import InputError
from lutsmith.estimators.streams.design import design_stream
from lutsmith.hardware.architecture import estimated_cells
from lutsmith.signals.stream_sources import problem_for
from tests.support import make_spec

PULSE = [0.5, 1.0, 0.6, 0.25]
CONVERTER = {"input_bits": 12, "input_lsb": 1.0, "input_format": "unsigned"}


def pairs(count, seed, pedestal):
    rng = np.random.default_rng(seed)
    x = rng.uniform(40, 400, count) * (rng.random(count) < 0.1)
    return x, np.rint(scipy.signal.lfilter(PULSE, 1, x) + pedestal + 6 * rng.normal(size=count))


def recorded_spec(pedestal, **fixed_point):
    x, y = pairs(40_000, 0, pedestal)
    return Spec(
        sensing={"channels": 2},
        prior={"samples": x, "measurements": y},
        estimator={"lookahead": 2, "stages": 2},
        fixed_point={"max_loss_db": 1.0, **CONVERTER, **fixed_point},
    )


def briefly_designed(spec):
    return design_stream(problem_for(spec), spec.estimator, effort=0.04)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, spec = tmp_path_factory.mktemp("stream") / "bundle", recorded_spec(2000)
    with effort.using(effort.Effort(0.2, 0.1)), pytest.MonkeyPatch.context() as patch:
        patch.setattr(flow, "design_stream", lambda *_: briefly_designed(spec))
        install(folder, flow.build(spec, verifies=False).bundle.files())
    return folder


def test_the_report_describes_the_stream(folder):
    report = json.loads((folder / "report.json").read_text())
    assert report["stream"] == {"lookahead": 2, "channels": 2}
    assert report["nmse"]["fixed"] < report["nmse"]["linear"] / 8
    trend = report["trends"]["lookahead"]
    assert trend["linear"] == sorted(trend["linear"], reverse=True)
    page = (folder / "report.html").read_text()
    assert "A stretch of the stream" in page
    assert "Error against lookahead" in page


def test_run_takes_one_column_or_several_and_scores_them(folder, cli, tmp_path):
    x, y = np.stack([pairs(6000, seed, 2000) for seed in (1, 2)], axis=2)
    for name, array in {"x": x, "y": y, "second": y[:, 1]}.items():
        np.save(tmp_path / f"{name}.npy", array)
    scores = json.loads(
        cli("run", folder, "y.npy", "-o", "both.npy", "--truth", "x.npy", "--json")[1]
    )
    cli("run", folder, "second.npy", "-o", "one.npy")
    both, one = np.load(tmp_path / "both.npy"), np.load(tmp_path / "one.npy")
    assert np.array_equal(both[:, 1:], one)
    nmse = np.sum((both[2:] - x[:-2]) ** 2) / np.sum(x[:-2] ** 2)
    assert scores["nmse"]["fixed"] == pytest.approx(nmse)
    assert scores["nmse"] == pytest.approx(scores["nmse_in_report"], rel=0.5)
    assert scores["warnings"] == []


def test_a_pedestal_costs_nothing_and_the_search_saves_cells(folder):
    def rounded(pedestal):
        spec = recorded_spec(pedestal, search="formats")
        with effort.using(effort.Effort(0.2)):
            return lutsmith.quantize(briefly_designed(spec), spec)

    low, high, searched = rounded(50), rounded(2000), lutsmith.Design.load(folder / "design.json")
    assert high.accuracy.fixed.nmse == pytest.approx(low.accuracy.fixed.nmse, rel=0.1)
    assert estimated_cells(high) < 1.15 * estimated_cells(low)
    assert estimated_cells(searched) < 0.8 * estimated_cells(high)
    assert not searched(np.full(30, 2000.0)).round().any()


def test_an_estimator_and_a_spec_must_both_be_of_a_stream():
    with pytest.raises(InputError, match="the spec describes a stream, but the estimator"):
        lutsmith.quantize(lutsmith.design(make_spec()), recorded_spec(0))
