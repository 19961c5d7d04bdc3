"""The error for a bound on latency that is out of reach."""

from lutsmith.errors import TargetError


class LatencyError(TargetError):
    """`least` is the shortest latency, in cycles, that can be met."""

    def __init__(self, message: str, least: int) -> None:
        super().__init__(message)
        self.least = least

    def __reduce__(self) -> tuple[type["LatencyError"], tuple[str, int]]:
        """Lets a worker process pickle it."""
        return type(self), (str(self), self.least)
