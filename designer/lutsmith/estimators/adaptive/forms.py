"""The forms of stage. They differ in what a stage passes on to the next."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Form:
    description: str
    handicap_db: float  # what it must gain to be worth its hardware in a small core
    corrects: bool = False  # by this vector's mean slope: the Onsager term of message passing
    reflects: bool = False  # by a constant, and damped, as in Douglas-Rachford splitting
    has_momentum: bool = False
    remembers: bool = False  # its residual and its gains count in the next stage's
    tilts: bool = False  # the residual's weights follow this vector's noise


MOMENTUM = Form("shrinkage with momentum", 0.0, has_momentum=True)
SPLITTING = Form(
    "Douglas-Rachford splitting", 0.1, reflects=True, has_momentum=True, remembers=True
)
# Its second pass over each vector takes about 1.6 times the multipliers for the same latency.
MESSAGE_PASSING = Form("vector approximate message passing", 1.5, corrects=True)
TILTED = Form("message passing that follows the noise", 2.0, corrects=True, tilts=True)

FORMS = MOMENTUM, SPLITTING, MESSAGE_PASSING, TILTED
