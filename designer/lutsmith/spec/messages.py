"""Validation errors, put as users need them: what is wrong, where, and what to do."""

from collections.abc import Iterator
from contextlib import contextmanager

from pydantic import BaseModel, ValidationError

from lutsmith.errors import InputError


@contextmanager
def explained(model: type[BaseModel]) -> Iterator[None]:
    """Turn a failure to validate `model` into one InputError."""
    try:
        yield
    except ValidationError as error:
        raise InputError(str(error)) from None
