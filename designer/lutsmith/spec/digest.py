"""A hash of a spec, under which the work done for it can be kept."""

import hashlib

from lutsmith.spec.model import Spec
from lutsmith.version import __version__


def digest(spec: Spec) -> str:
    """It changes with any key, with the contents of any file, and with lutsmith's version."""
    total = hashlib.sha256(__version__.encode())
    for name, section in spec:
        for key, value in section if hasattr(section, "model_fields_set") else [(name, section)]:
            content = (value.shape, value.tobytes()) if hasattr(value, "shape") else value
            total.update(repr((key, content)).encode())
    return total.hexdigest()[:8]
