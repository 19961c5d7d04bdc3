"""Users' names, made into legal module names."""

import re
import unicodedata
from typing import Any


def module_name(text: Any) -> str:
    """A legal Verilog, SystemVerilog and C identifier that resembles `text`."""
    plain = unicodedata.normalize("NFKD", str(text)).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
