"""Settings dataclasses whose fields describe themselves, so that nodes can declare them as parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import field, fields
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Setting(NamedTuple):
    """One field of a settings dataclass. The range of a tuple applies to each of its elements."""

    name: str
    default: Any
    description: str
    range: tuple[float, float] | None
    choices: tuple[str, ...]


def setting(
    default: T, description: str, range: tuple[float, float] | None = None, choices: tuple[str, ...] = ()
) -> T:
    """Declare a dataclass field: a bool, int, float, str or tuple of floats."""
    return field(default=default, metadata={"description": description, "range": range, "choices": choices})


def describe(settings: Any) -> Iterator[Setting]:
    """List the fields of a settings dataclass, or of an instance of one."""
    for entry in fields(settings):
        about = entry.metadata
        yield Setting(
            entry.name, entry.default, about["description"], about.get("range"), about.get("choices", ())
        )


def check(settings: Any) -> None:
    """Raise ``ValueError`` naming the first setting that is not allowed."""
    for name, default, _, limits, choices in describe(settings):
        value = getattr(settings, name)
        if choices and value not in choices:
            raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        if isinstance(default, tuple) and len(value) != len(default):
            raise ValueError(f"{name} needs {len(default)} numbers, not {len(value)}")
        if isinstance(default, str | bool):
            continue
        lowest, highest = limits or (-math.inf, math.inf)
        for number in value if isinstance(default, tuple) else (value,):
            if not (math.isfinite(number) and lowest <= number <= highest):
                raise ValueError(
                    f"{name} must be a finite number from {lowest:g} to {highest:g}, not {number}"
                )
