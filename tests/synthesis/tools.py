"""Which outside tools a test needs."""

from pathlib import Path

import pytest

from lutsmith import programs

LIBERTY = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")  # Debian's qflow-tech-osu018

needs_liberty = pytest.mark.skipif(not LIBERTY.is_file(), reason="needs qflow-tech-osu018")


def needs(*names):
    missing = [name for name in names if programs.find(name) is None]
    return pytest.mark.skipif(bool(missing), reason=f"needs {', '.join(missing)}")
