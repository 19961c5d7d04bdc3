"""The keys of a stream: which specs describe one, what a pulse must be, and what does not apply.

The functions here take sections that are not yet checked.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lutsmith import limits
from lutsmith.arrays import AnyArray
from lutsmith.errors import InputError
from lutsmith.spec.fields import SpecSection, finite_matrix, lower_case

# Every other key of these sections is refused, unless it has its default.
_STREAM_KEYS = {
    "sensing": {"pulse", "channels", "snr_db"},
    "estimator": {"nonlinearity", "stages", "hidden", "lookahead"},
}
_REASONS = {
    "sensing.matrix": "the pulse takes the place of the matrix; remove one of the two",
    "sensing.kind": "the pulse takes the place of the matrix; remove one of the two",
    "sensing.snapshots": "for several independent streams, set sensing.channels instead",
    "estimator.adaptive": "a stream has one level of noise, which its tables are trained for; "
    "remove it",
    "hardware.reloadable": "its taps are wired into adders; remove it",
}


def given_keys(sections: Mapping[str, Any], name: str) -> dict[str, Any]:
    """The keys that were set in a section, whether it is a dict or already a SpecSection."""
    section = sections.get(name, {})
    if isinstance(section, SpecSection):
        return {key: getattr(section, key) for key in section.model_fields_set}
    return section if isinstance(section, dict) else {}


def describes_stream(sections: Mapping[str, Any]) -> bool:
    """Whether there is a pulse, or else recorded pairs and a lookahead."""
    sensing, prior, estimator = (given_keys(sections, n) for n in ("sensing", "prior", "estimator"))
    has_pairs = prior.get("measurements") is not None
    return sensing.get("pulse") is not None or (
        has_pairs and estimator.get("lookahead") is not None
    )


def check_stream_keys(sections: Mapping[str, Any], kinds: Mapping[str, type[SpecSection]]) -> None:
    """Refuses keys that do not go with a stream, or that need one. `kinds` is by section."""
    if not describes_stream(sections):
        for name, key, default in (("sensing", "channels", 1), ("estimator", "lookahead", None)):
            if given_keys(sections, name).get(key, default) != default:
                raise InputError(
                    f"{name}.{key} applies only to a stream; give sensing.pulse, or recorded pairs "
                    "with estimator.lookahead, or remove it"
                )
        return
    has_pulse = given_keys(sections, "sensing").get("pulse") is not None
    stream = f"a stream, which {'sensing.pulse' if has_pulse else 'estimator.lookahead'} asks for"
    for name, kind in kinds.items():
        for key, value in given_keys(sections, name).items():
            field, reason = kind.model_fields.get(key), _REASONS.get(f"{name}.{key}")
            is_allowed = key in _STREAM_KEYS.get(name, {key}) and not reason
            is_default = field and isinstance(value, type(field.default)) and value == field.default
            if field and not (is_allowed or is_default):
                raise InputError(f"{name}.{key} does not go with {stream}: {reason or 'remove it'}")
    prior = given_keys(sections, "prior")
    prior_kind = lower_case(prior.get("kind", "data" if "samples" in prior else "lp_ball"))
    if prior_kind in ("lp_ball", "gaussian", "laplace"):
        raise InputError(
            f'prior.kind = "{prior_kind}" does not go with {stream}: most instants must have no '
            'pulse; set prior.kind = "bernoulli_gaussian" and prior.density, or give prior.samples'
        )
    curve = lower_case(given_keys(sections, "estimator").get("nonlinearity"))
    if curve in ("polynomial", "chebyshev", "trigonometric", "rational"):
        raise InputError(
            f'estimator.nonlinearity = "{curve}" does not go with {stream}: its tables may have '
            'any shape; remove the key, or set it to "table" or "linear"'
        )


def checked_pulse(value: Any) -> AnyArray | None:
    """The samples of the pulse, without the zeros at its end."""
    if value is None:
        return None
    if isinstance(value, list | tuple | np.ndarray) and not len(np.atleast_1d(value)):
        raise ValueError("must not be empty; list the pulse's samples, as in [0.5, 1, 0.6, 0.2]")
    try:
        table = finite_matrix(value)
    except ValueError as error:
        raise ValueError(str(error).replace("two-dimensional array", "list")) from None
    if min(table.shape) > 1:
        raise ValueError(
            f"must be one list of samples, not a {len(table)}×{table.shape[1]} matrix; give one "
            "row or column, or choose one with sensing.pulse_channel"
        )
    if not table.any():
        raise ValueError("must not be all zero; list the samples that one pulse of height 1 gives")
    pulse = np.trim_zeros(table.ravel(), "b")
    if len(pulse) > limits.MAX_PULSE_LENGTH:
        raise ValueError(
            f"must have at most {limits.MAX_PULSE_LENGTH} samples, not {len(pulse):,}; cut off "
            "its tail, or lower the sampling rate"
        )
    return pulse
