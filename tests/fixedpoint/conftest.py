import pytest

from lutsmith.fixedpoint import goal, measuring, sensitivity, taming


@pytest.fixture
def few_samples(monkeypatch):
    """A tenth of the samples, and of the time. The safety margins grow to suit."""
    for module, name in (
        (goal, "_VALUES"),
        (sensitivity, "_VALUES"),
        (taming, "_VALUES"),
        (measuring, "_DETAIL_VALUES"),
        (measuring, "_L1_VALUES"),
    ):
        monkeypatch.setattr(module, name, getattr(module, name) // 10)
