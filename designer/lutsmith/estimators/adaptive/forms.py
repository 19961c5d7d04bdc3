"""The forms of stage. They differ in what a stage passes on to the next."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Form:
    description: str
    corrects: bool = False  # by this vector's mean slope: the Onsager term of message passing
    reflects: bool = False  # by a constant, and damped, as in Douglas-Rachford splitting
    has_momentum: bool = False
    remembers: bool = False  # its residual and its gains count in the next stage's


MOMENTUM = Form("shrinkage with momentum", has_momentum=True)
MESSAGE_PASSING = Form("vector approximate message passing", corrects=True)
SPLITTING = Form("Douglas-Rachford splitting", reflects=True, has_momentum=True, remembers=True)

FORMS = (MOMENTUM, MESSAGE_PASSING, SPLITTING)  # the cheapest in hardware first
