"""A bundle appears whole or not at all, and other files come to no harm."""

import errno
import json
import shutil
import sys
from pathlib import Path

import pytest

import lutsmith
from lutsmith import programs
from lutsmith.bundle.contents import read_bundle
from lutsmith.bundle.folder import install, nested, recover
from tests.designs import random_design
from tests.support import EXAMPLE, edit, snapshot

OLD = {"report.json": b"old", "rtl/a.v": b"old", "rtl/gone.v": b"old"}
NEW = {"report.json": b"new", "rtl/a.v": b"new", "rtl/b.v": b"new"}
# Dies, as by a kill, just before its n-th change to the disk.
DIES = f"""
import os, pathlib, sys
from lutsmith.bundle.folder import install
left = [int(sys.argv[1])]
def count(event, arguments):
    if event in ("os.rename", "os.remove", "os.mkdir", "os.rmdir"):
        left[0] -= 1
        if left[0] < 0:
            os._exit(9)
sys.addaudithook(count)
install(pathlib.Path("."), {NEW})
"""


def visible(folder):
    return {name: content for name, content in snapshot(folder).items() if not name.startswith(".")}


def test_the_committed_example_is_current(tmp_path):
    """`make example` renews it."""
    assert read_bundle(EXAMPLE).report.verification["status"] == "passed"
    lutsmith.generate(lutsmith.Design.load(EXAMPLE / "design.json"), tmp_path)
    committed = visible(EXAMPLE)
    assert [n for n, c in visible(tmp_path).items() if committed[n] != c] in (
        ["report.json", "report.html"],
        ["report.html", "report.json"],
    )


def test_a_kill_at_any_moment_leaves_one_whole_bundle(tmp_path):
    outcomes = []
    for moment in range(100):
        install(folder := tmp_path / str(moment), OLD)
        done = programs.run(
            [sys.executable, "-Bc", DIES, str(moment)], cwd=folder, seconds=60, check=False
        )
        assert visible(folder) in (OLD, NEW) or "report.json" not in visible(folder)
        recover(folder)
        outcomes.append(visible(folder))
        if done.returncode == 0:
            break
    assert (outcomes[0], outcomes[-1]) == (OLD, NEW)
    assert all(outcome in (OLD, NEW) for outcome in outcomes)


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, "No space left"), lutsmith.InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_full_disk_or_ctrl_c_changes_nothing(tmp_path, monkeypatch, fault, raised):
    install(tmp_path, OLD)
    before, write = snapshot(tmp_path), Path.write_bytes

    def failing(path, content):
        if path.name == "b.v":
            raise fault
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", failing)
    with pytest.raises(raised):
        install(tmp_path, NEW)
    assert snapshot(tmp_path) == before


def test_the_users_files_stay_and_edits_are_set_aside(tmp_path):
    install(tmp_path, OLD)
    mine = {"notes.txt": b"mine", "rtl/wrapper.v": b"mine"}
    for name in (*mine, "rtl/a.v"):
        (tmp_path / name).write_bytes(b"mine")
    assert "had been edited" in install(tmp_path, NEW)[0]
    assert visible(tmp_path) == NEW | mine | {"edited/1/rtl/a.v": b"mine"}


def test_a_file_in_the_way_is_refused(tmp_path):
    (tmp_path / "report.json").write_text("mine")
    with pytest.raises(lutsmith.InputError, match=r"report\.json was not written by lutsmith"):
        lutsmith.generate(random_design(), tmp_path)
    assert snapshot(tmp_path) == {"report.json": b"mine"}


def test_a_manifest_reaches_no_file_outside_its_folder(tmp_path):
    (tmp_path / "bundle").mkdir()
    (outside := tmp_path / "outside").write_text("mine")
    (tmp_path / "bundle" / ".lutsmith.json").write_text(
        json.dumps({"files": {"../outside": "", str(outside): ""}})
    )
    install(tmp_path / "bundle", NEW)
    assert outside.read_text() == "mine"


@pytest.mark.parametrize(
    "change",
    [
        lambda b: edit(b / "rtl" / "etf_3x6.v", "endmodule", "endmodule "),
        lambda b: (b / "rtl" / "etf_3x6_stage1_estimate_table.v").unlink(),
        lambda b: shutil.copy(b / "rtl" / "etf_3x6.v", b / "rtl" / "copy.v"),
        lambda b: edit(b / "design.json", r'"shift": (\d+)', r'"shift": 1\1'),
    ],
)
def test_no_report_vouches_for_changed_files(bundle, cli, change):
    assert "Verified" in cli("report", bundle)[1]
    change(bundle)
    assert "Stale" in cli("report", bundle)[1]
    assert "Verified" not in (bundle / "report.html").read_text()


def test_an_inner_bundle_is_written_on_its_own_and_goes_with_the_outer_one(tmp_path):
    install(tmp_path, OLD | nested("inner", OLD))
    results = {"report.json": b"verified", "waves/a.fst": b"waves"}
    assert install(tmp_path / "inner", results, replaces_all=False) == []
    assert install(tmp_path, {"report.json": b"verified"}, replaces_all=False) == []
    assert (tmp_path / "inner/report.json").read_bytes() == b"verified"

    (tmp_path / "inner/rtl/a.v").write_text("edited")
    (note,) = install(tmp_path, NEW | nested("inner", NEW))
    assert "inner/rtl/a.v had been edited" in note
    assert set(snapshot(tmp_path / "inner")) == {*NEW, ".lutsmith.json"}

    assert install(tmp_path, NEW) == []
    assert not (tmp_path / "inner").exists()
