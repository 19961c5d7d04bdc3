"""From a sensing matrix to verified Verilog that recovers sparse signals.

spec = lutsmith.Spec.load("etf.toml")
design = lutsmith.quantize(lutsmith.design(spec), spec)
lutsmith.generate(design, "out")
lutsmith.verify("out")

The names in `__all__` and the module `lutsmith.lemmas` are public. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lutsmith.errors import (
    InputError,
    LutsmithError,
    MissingProgramError,
    ProgramError,
    TargetError,
    VerificationError,
)
from lutsmith.version import __version__ as __version__

if TYPE_CHECKING:
    from lutsmith.designs.design import Design
    from lutsmith.estimators.model import Estimator
    from lutsmith.flow import analytic_nmse, design, generate, quantize, verify
    from lutsmith.spec.model import Spec

__all__ = [
    "Design",
    "Estimator",
    "InputError",
    "LutsmithError",
    "MissingProgramError",
    "ProgramError",
    "Spec",
    "TargetError",
    "VerificationError",
    "analytic_nmse",
    "design",
    "generate",
    "quantize",
    "verify",
]


def __getattr__(name: str) -> Any:
    # NumPy and SciPy load on first use, so that `lutsmith --help` answers at once.
    if name in __all__:
        return getattr(import_module("lutsmith.flow"), name)
    if name == "lemmas":
        return import_module("lutsmith.lemmas")
    raise AttributeError(f"module 'lutsmith' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "lemmas"]
