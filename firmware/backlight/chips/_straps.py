"""Resistors that the Maxim parts read from a table."""

from micropython import const

from .._checks import ConfigError, number

_START_UP_ONLY = True
_IREF_OHMS = const(49900)


def strap(name: str, ohms: float, table: "tuple[int, ...]") -> int:
    """The position in `table` of a resistor, give or take 2 %."""
    number(name, ohms, 0, 10_000_000, " ohms")
    nearest = min(table, key=lambda value: abs(value - ohms))
    if abs(nearest - ohms) * 50 > nearest:
        raise ConfigError("%s: %g ohms is not a value that the chip reads; use %d" % (name, ohms, nearest))
    return table.index(nearest)


def iref_gain(ohms: float) -> float:
    """What the IREF resistor multiplies every current by."""
    return _IREF_OHMS / 45300 if strap("r_iref", ohms, (_IREF_OHMS, 45300)) else 1
