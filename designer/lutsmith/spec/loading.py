"""From a TOML file and the array files that it names to a Spec."""

from pathlib import Path
from typing import Any


def read_named_files(sections: dict[str, Any], folder: Path) -> dict[str, Any]:
    return sections
