"""From a spec to a list at the stated rate of false alarms, counted on signals drawn here."""

import json
import re
from functools import cache

import numpy as np
import pytest
import scipy.fft

import lutsmith
from lutsmith import InputError, Spec, flow
from lutsmith.accuracy import effort
from lutsmith.quantise.detections.updating import check_same_list, without_list
from lutsmith.signals.detectability import neighbourhood
from lutsmith.signals.problem import make_problem
from tests.support import needs, run

RNG = np.random.default_rng(28)
REAL = RNG.normal(size=(10, 16)) / 10**0.5
COMPLEX = np.exp(2j * np.pi * RNG.random((8, 12))) / 8**0.5
DENSITY, RATE = 0.1, 0.01
PRIOR = {"kind": "bernoulli_gaussian", "density": DENSITY}
LEVELS = PRIOR | {"scale": [0.1, 1.0]}
ROWS = sorted(RNG.permutation(32)[:14].tolist())
FOURIER = {"kind": "fourier", "columns": 32, "keep": ROWS}
KINDS = {  # [sensing], its matrix from coefficients to y, [prior] and [estimator]
    "adaptive": ({"matrix": COMPLEX, "snapshots": 2}, COMPLEX, LEVELS, {"stages": 2}),
    "basis": (
        {"matrix": REAL, "basis": "dct"},
        REAL @ scipy.fft.idct(np.eye(16), axis=0, norm="ortho"),
        LEVELS,
        {"nonlinearity": "linear"},
    ),
    "cascade": ({"matrix": COMPLEX}, COMPLEX, PRIOR, {"stages": 2}),
    "transform": (
        FOURIER,
        np.fft.fft(np.eye(32))[ROWS] / len(ROWS) ** 0.5,
        LEVELS,
        {"stages": 2, "transform": "fast", "detections": 12},
    ),
}


def spec_of(kind, seed=0, snr_db=20, **sections):
    sensing, _, prior, estimator = KINDS[kind]
    estimator = {"detections": 6, "false_alarm": RATE} | estimator | sections.pop("estimator", {})
    sections = {"prior": prior, "fixed_point": {"search": "formats"}} | sections
    sensing = sensing | {"snr_db": snr_db}
    return Spec(name="core", seed=seed, sensing=sensing, estimator=estimator, **sections)


def quickly(step, *arguments):
    with effort.using(effort.Effort(samples=0.1)):
        return step(*arguments, False).bundle


@cache
def built(kind):
    hardware = {"interval": 200, "reloadable": kind == "cascade"}
    return quickly(
        flow.build, spec_of(kind, snr_db=(10, 25) if kind == "adaptive" else 20, hardware=hardware)
    )


def drawn(kind, count, level=1.0, snr_db=20):
    """y, x by snapshot, and which entries are there."""
    rng, (sensing, matrix, _, _) = np.random.default_rng(1), KINDS[kind]
    snapshots, (rows, entries) = sensing.get("snapshots", 1), matrix.shape

    def gaussian(length):
        real, imaginary = rng.normal(size=(2, count, snapshots, length))
        return (real + 1j * imaginary) / 2**0.5 if np.iscomplexobj(matrix) else real

    present = rng.random((count, entries)) < DENSITY
    x = gaussian(entries) * present[:, None]
    y = x @ matrix.T
    y = y + gaussian(rows) * np.sqrt(np.mean(np.abs(y) ** 2)) * 10 ** (-snr_db / 20)
    return level * y.reshape(count, -1), level * x, present


def rates(design, kind, **conditions):
    y, _, present = drawn(kind, 5000, **conditions)
    listed = np.zeros_like(present)
    listed[tuple(design.detect(y)[:, :2].real.astype(int).T)] = True
    return np.mean(~listed[present]), np.mean(listed[~present])


@pytest.mark.parametrize("kind", ["basis", "cascade", "transform"])
def test_every_kind_keeps_the_rate_and_reports_its_misses(kind):
    design = built(kind).design
    reported = design.accuracy.detection
    for level in KINDS[kind][2].get("scale", [1.0]):
        misses, false_alarms = rates(design, kind, level=level)
        stated = reported.ends.get(f"scale {level:g}", reported.rates)
        assert false_alarms == pytest.approx(RATE, rel=0.35)
        assert abs(misses - stated.misses) < 4 * stated.misses_error + 0.01
        assert misses < 0.65


@pytest.mark.parametrize("snr_db", [10, 25])
@pytest.mark.parametrize("level", [0.1, 1.0])
def test_the_threshold_follows_the_level_and_the_noise(level, snr_db):
    _, false_alarms = rates(built("adaptive").design, "adaptive", level=level, snr_db=snr_db)
    assert false_alarms == pytest.approx(RATE, rel=0.35)


def test_an_update_calibrates_the_threshold_again():
    old = built("cascade")
    new = quickly(flow.update, old, spec_of("cascade", 1, estimator={"false_alarm": 2 * RATE}))
    assert new.rtl.keys() == old.rtl.keys()
    assert rates(new.design, "cascade")[1] == pytest.approx(2 * RATE, rel=0.35)
    with pytest.raises(InputError, match=r"detections is absent for the spec, but 6 in"):
        check_same_list(old.design, without_list(new.design))


def test_the_report_gives_the_rates_beside_the_rivals():
    files = built("adaptive").files()
    report, page = json.loads(files["report.json"]), files["report.html"].decode()
    output, detection = report["output"], report["detection"]
    assert (output["detections"], output["entries"], output["values"]) == (6, 12, 30)
    assert list(detection["ends"]) == ["scale 0.1", "scale 1", "snr_db 10", "snr_db 25"]
    assert abs(detection["false_alarms"] - RATE) < 4 * detection["false_alarms_error"] < RATE
    misses = {
        name: np.interp(RATE, curve["false_alarms"], curve["misses"])
        for name, curve in detection["curves"].items()
    }
    assert max(misses["fixed"], misses["omp"]) < misses["matched_filter"]
    assert page.count("<polyline", page.index("Misses against"), page.index("as built")) == 3


def test_a_short_list_and_coarse_words_are_warned_of():
    short = quickly(flow.build, spec_of("basis", estimator={"detections": 1, "false_alarm": None}))
    assert re.search(r"often too short.*detections to [67]\.", short.design.accuracy.warnings[0])
    coarse = spec_of("basis", snr_db=40, fixed_point={"output_bits": 5})
    warnings = quickly(flow.build, coarse).design.accuracy.warnings
    assert any(warning.startswith("Rounding raises the misses") for warning in warnings)


@needs("cc")
def test_run_and_the_header_give_the_same_table(cli, tmp_path):
    design, (y, x, _) = built("adaptive").design, drawn("adaptive", 20)
    lutsmith.generate(design, tmp_path / "out")
    np.save("y.npy", y)
    np.save("x.npy", x.reshape(20, -1))
    status, text, _ = cli("run", "out", "y.npy", "-o", "list.csv", "--truth", "x.npy", "--json")
    table, record = np.loadtxt("list.csv", complex, delimiter=","), json.loads(text)
    assert (status, record["detections"]) == (0, len(table))
    assert np.array_equal(table, design.detect(y))
    error = design(y) - x.reshape(20, -1)
    assert record["nmse"]["fixed"] == pytest.approx(np.vdot(error, error) / np.vdot(x, x))

    vector = int(table[0, 0].real)
    codes = ", ".join(map(str, design.input.encode(y[vector].view(float))))
    (tmp_path / "main.c").write_text(
        f'#include <stdio.h>\n#include "out/core.h"\nint main(void) {{ int32_t y[] = {{{codes}}};'
        "core_detection list[CORE_DETECTIONS];"
        " for (int n = core_detect(y, list), i = 0; i < n; i++)"
        ' printf("%d %.17g ", (int)list[i].index, list[i].values[3]); return 0; }\n'
    )
    flags = "-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic"
    run("cc", *flags, "main.c", "out/model/core.c", "-o", "main", cwd=tmp_path)
    printed = np.array(run(str(tmp_path / "main"), cwd=tmp_path).split(), float).reshape(-1, 2)
    own = table[table[:, 0] == vector]
    assert np.array_equal(printed, np.column_stack([own[:, 1].real, own[:, 3].imag]))


@pytest.mark.parametrize(
    ("sines", "expected"),
    [
        (np.arange(8) / 4 - 1, (0, False)),
        (np.linspace(-0.8, 0.8, 24), (1, False)),
        (np.arange(32) / 16 - 1, (1, True)),
        (np.arange(100) / 50 - 1, (3, True)),
        (RNG.permutation(32) / 16 - 1, (0, False)),
    ],
)
def test_neighbours_are_those_of_a_fine_grid(sines, expected):
    steering = np.exp(1j * np.pi * np.outer(np.arange(8), sines))
    assert neighbourhood(make_problem(Spec(sensing={"matrix": steering}, prior=PRIOR))) == expected


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"estimator": {"detections": 17}}, r"estimator\.detections is 17.*lower it to at most 16"),
        ({"estimator": {"detections": 0}}, r"estimator\.detections"),
        ({"estimator": {"detections": None}}, r"false_alarm applies to a list; set estimator\.det"),
        ({"estimator": {"false_alarm": 1}}, r"estimator\.false_alarm.*between 0 and 1"),
        ({"estimator": {"false_alarm": -0.1}}, r"estimator\.false_alarm.*between 0 and 1"),
        ({"estimator": {"false_alarm": 1e-9}}, r"too small to calibrate.*at least 6e-06"),
        ({"estimator": {"neighbours": 8}}, r"estimator\.neighbours is 8.*at most 7"),
        ({"estimator": {"output": "signal"}}, r"lists coefficients; remove estimator\.output"),
        ({"prior": {"p": 0.5}}, r"false_alarm.*exactly zero.*bernoulli_gaussian"),
        ({"fixed_point": {"output_bits": 4}}, r"output_bits is 4.*index.*at least 5 bits"),
    ],
)
def test_errors_name_the_key_and_the_fix(sections, message):
    with pytest.raises(InputError, match=message):
        lutsmith.design(spec_of("basis", **sections))


@pytest.mark.parametrize("key", [{"detections": 4}, {"false_alarm": 0.01}])
def test_a_stream_has_no_list(key):
    with pytest.raises(InputError, match=rf"estimator\.{next(iter(key))} .*stream.*remove it"):
        Spec(sensing={"pulse": [1, 0.5]}, prior=PRIOR, estimator=key)
