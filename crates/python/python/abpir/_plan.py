"""What a fetch would cost in theory. The options mean what the flags of `abpir plan` do."""

import json
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from . import _child, _native
from ._errors import UsageError


@dataclass(frozen=True, kw_only=True)
class Plan:
    """A scheme for one setting. The bytes are None without a message size."""

    scheme: str
    rate: Fraction
    """Useful bytes over downloaded bytes."""
    upper_bound: Fraction
    """The rate that no scheme exceeds."""
    upper_bound_exact: bool
    """False if that is only a true bound within 2^-60 of the exact one."""
    subpackets: int
    computational: bool
    runnable: bool
    upload_bytes: int | None
    download_bytes: int | None
    estimated_work: int | None


def plan(
    *,
    servers: int,
    messages: int,
    demand: int = 1,
    held: int | None = None,
    message_size: int | str | None = None,
    scheme: str = "auto",
    collusion: int = 1,
    byzantine: int = 0,
    stragglers: int = 0,
    computational: bool = False,
    addition_only: bool = False,
) -> Plan:
    """Plan fetching `demand` of `messages`, for a client that has `held` of them.

    With neither that nor a size, it is the exact optimum of `lp`.
    """
    options: dict[str, object] = dict(locals())
    try:
        found = json.loads(_native.plan(_child.flags(options)))
    except UsageError as error:
        raise UsageError(_child.cause_in(str(error), options), "NoPlan") from None
    return Plan(
        scheme=found["scheme"],
        rate=_fraction(found["rate"]),
        upper_bound=_fraction(found["upper_bound"]),
        upper_bound_exact=found["upper_bound_exact"],
        subpackets=_integer(found["subpackets"]),
        computational=found["computational"],
        runnable=found["runnable"],
        upload_bytes=found.get("upload_bytes"),
        download_bytes=found.get("download_bytes"),
        estimated_work=found.get("estimated_work"),
    )


def _fraction(text: str) -> Fraction:
    numerator, _, denominator = text.partition("/")
    return Fraction(_integer(numerator), _integer(denominator or "1"))


def _integer(digits: str) -> int:
    """`int` alone refuses text of over 4,300 digits."""
    return int(Decimal(digits))
