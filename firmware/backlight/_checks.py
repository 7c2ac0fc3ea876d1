"""The two errors, and the checks that every setting goes through."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_type, _int = type, int  # a global is found in a quarter of the time of a built-in


class ConfigError(ValueError):
    """A bad setting or argument. The message begins with its name."""


class ChipError(OSError):
    """The chip is missing, is another part, or does not do as it is told."""


def number(name: str, value: "Any", low: float, high: float, unit: str = "") -> float:
    if type(value) not in (int, float) or not low <= value <= high:
        raise ConfigError("%s: %r is not a number from %s to %s%s" % (name, value, low, high, unit))
    return value  # type: ignore[no-any-return]


def whole(name: str, value: "Any", low: int, high: int, unit: str = "") -> int:
    if number(name, value, low, high, unit) != int(value):
        raise ConfigError("%s: %r is not a whole number%s" % (name, value, unit and " of" + unit))
    return int(value)


def choice(name: str, value: "Any", options: "tuple[Any, ...]") -> int:
    """The position of `value` in `options`."""
    if value not in options:
        raise ConfigError("%s: %r is not allowed; use %s" % (name, value, ", ".join(map(repr, options))))
    return options.index(value)


def to_level(name: str, percent: float) -> int:
    """Percent as hundredths, so that ticks need no float. Nothing above 0 becomes 0."""
    if _type(percent) is _int and 0 <= percent <= 100:
        return percent * 100  # type: ignore[return-value]
    return int(number(name, percent, 0, 100) * 100 + 0.5) or int(percent > 0)


def to_percent(level: int) -> float:
    return level / 100 if level % 100 else level // 100
