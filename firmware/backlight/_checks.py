"""The two errors, and the checks that every setting goes through.

A level is a brightness in hundredths of a percent, from 0 to FULL, so that a tick needs no float.
"""

from micropython import const

if False:
    from ._types import Table

FULL = const(10000)

_NUMBERS = (int, float)


class ConfigError(ValueError):
    """A bad setting or argument. The message begins with its name."""


class ChipError(OSError):
    """The chip is missing, is another part, or does not do as it is told."""


def number(name: str, value: object, low: float, high: float, unit: str = "") -> float:
    if isinstance(value, _NUMBERS) and type(value) is not bool and low <= value <= high:
        return value
    raise ConfigError("%s: %r is not a number from %s to %s%s" % (name, value, low, high, unit))


def whole(name: str, value: object, low: int, high: int, unit: str = "") -> int:
    rounded = int(number(name, value, low, high, unit))
    if rounded != value:
        raise ConfigError("%s: %r is not a whole number%s" % (name, value, unit and " of" + unit))
    return rounded


def choice(name: str, value: object, options: "tuple[object, ...]") -> int:
    """The position of `value` in `options`."""
    if value not in options:
        raise ConfigError("%s: %r is not allowed; use %s" % (name, value, ", ".join(map(repr, options))))
    return options.index(value)


def flag(name: str, value: object) -> bool:
    return bool(choice(name, value, (False, True)))


def table(name: str, value: object, example: str) -> "Table":
    """A copy of a setting that has keys of its own."""
    if not isinstance(value, dict):
        raise ConfigError("%s: %r is not a table; write %s" % (name, value, example))
    return dict(value)


def to_level(name: str, percent: float) -> int:
    """Nothing above 0 becomes 0. A whole number needs no float, and so no heap."""
    return int(number(name, percent, 0, 100) * 200 + 1) // 2 or int(percent > 0)


def to_percent(level: int) -> float:
    return level / 100 if level % 100 else level // 100
