import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from lutsmith.heap import keep_freed_memory

keep_freed_memory()
# The tests run in several processes, and the matrices are small.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs every program, so there only the reference data may be missing."""
    report = yield
    if report.skipped and os.environ.get("CI") and "reference data" not in str(report.longrepr):
        report.outcome, report.longrepr = "failed", f"skipped in CI: {report.longrepr}"
    return report


@pytest.fixture
def bundle(tmp_path):
    """A copy of the committed example."""
    return shutil.copytree(Path(__file__).parents[1] / "generated" / "example", tmp_path / "bundle")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder. Gives its exit status, its output and its errors."""
    from lutsmith.cli import main

    monkeypatch.chdir(tmp_path)
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


@pytest.fixture
def few_samples():
    """A tenth of the samples, and of the time. The safety margins grow to suit."""
    from lutsmith.accuracy import effort

    with effort.using(effort.Effort(samples=0.1)):
        yield
