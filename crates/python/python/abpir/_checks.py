"""Checks of arguments, for mistakes that would otherwise give a wrong answer or a cryptic error."""

import operator
import os
from collections.abc import Iterable
from typing import TypeAlias, TypeVar

from ._errors import UsageError

T = TypeVar("T")

PathLike: TypeAlias = str | os.PathLike[str]


def several(name: str, values: Iterable[T]) -> list[T]:
    """Refuse one string, whose characters would each be taken for a value."""
    if isinstance(values, str | bytes):
        raise TypeError(f"`{name}` takes a list, also for one value")
    return list(values)


def whole(name: str, value: int, least: int, most: int) -> int:
    if not least <= operator.index(value) <= most:
        raise UsageError(f"`{name}` must be from {least} to {most}", "BadSetting")
    return operator.index(value)


def seconds(name: str, value: float | None) -> float | None:
    if value is not None and not value > 0:
        raise UsageError(f"`{name}` must be a positive number of seconds", "BadSetting")
    return value
