"""The command line's way to a Spec."""

from lutsmith.spec.model import Spec

load_spec = Spec.load
