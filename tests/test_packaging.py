"""lutsmith, installed away from its checkout."""

import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.support import ROOT, run

SOURCES = {"designer/lutsmith": "", "hdl_templates": "hdl_templates", "sim": "sim"}
OFFLINE = ("--quiet", "--no-deps", "--no-index", "--no-build-isolation")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_builds_and_verifies(tmp_path, source):
    checkout, pip = tmp_path / "checkout", (sys.executable, "-m", "pip")
    for folder in SOURCES:
        shutil.copytree(
            ROOT / folder, checkout / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, checkout)
    expected = {
        Path(place, path.relative_to(checkout / folder))
        for folder, place in SOURCES.items()
        for path in (checkout / folder).rglob("*.*")
    }
    if source == "git":
        for words in (["init"], ["add", "."], ["commit", "-m", "All"]):
            run(
                "git",
                "-c",
                "user.name=test",
                "-c",
                "user.email=test@example.org",
                *words,
                cwd=checkout,
            )
        package = f"git+{checkout.as_uri()}"
    else:
        run(*pip, "wheel", *OFFLINE, checkout, cwd=tmp_path)
        (package,) = tmp_path.glob("*.whl")

    # The new environment borrows this one's libraries, but not its editable lutsmith.
    venv.create(tmp_path / "venv", symlinks=True)
    (site,) = (tmp_path / "venv").glob("lib/*/site-packages")
    run(*pip, "install", *OFFLINE, "--target", site, package, cwd=tmp_path)
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(checkout)
    assert Path("py.typed") in expected
    assert [path for path in expected if not (site / "lutsmith" / path).exists()] == []
    command = tmp_path / "venv" / "bin" / "python", "-m", "lutsmith"
    run(*command, "init", cwd=tmp_path)
    log = run(
        *command, "build", "lutsmith.toml", "--set", "fixed_point.search=formats", cwd=tmp_path
    )
    assert "Verified bit-exact" in log
