"""The errors that users see. Each message says what is wrong, where, and what to do."""


class LutsmithError(Exception):
    """The base of every error that lutsmith raises on purpose."""

    exit_status = 1


class InputError(LutsmithError, ValueError):
    """A spec, file or argument cannot be used."""

    exit_status = 2


class MissingProgramError(LutsmithError):
    """An outside program or an optional package is not installed."""

    exit_status = 2


class ProgramError(LutsmithError):
    """An outside program failed or ran out of time."""


class TargetError(LutsmithError):
    """An error bound or an interval cannot be met."""


class VerificationError(LutsmithError):
    """The Verilog does not behave as the golden model does."""
