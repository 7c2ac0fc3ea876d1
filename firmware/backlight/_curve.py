"""From perceived brightness to light output."""

from micropython import const

from ._checks import ConfigError, number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def _cie(percent: int) -> float:
    return ((percent + 16) / 116) ** 3 if percent > 8 else percent / 903.3


def parse(curve: "Any") -> "Callable[[int], float]":
    """A function from whole percent to a share of the light, 0 to 1."""
    if curve == "cie":
        return _cie
    if type(curve) in (list, tuple):
        from ._measured import parse_table

        return parse_table(curve)
    if type(curve) is str and curve != "linear":
        raise ConfigError("curve: %r is unknown; use 'cie', 'linear', a gamma or a table" % curve)
    gamma = 1 if curve == "linear" else number("curve", curve, 0.2, 5, " (a gamma)")
    return lambda percent: (percent / 100) ** gamma


def tabulate(curve: "Callable[[int], float]", floor: int, full: int, grain: int) -> "list[int]":
    """The chip's output at each whole percent, every one at least a hardware step above the last."""
    table = [full] * 101
    least = floor
    for percent in range(100):
        table[percent] = min(max(floor + int((full - floor) * curve(percent) + 0.5), least), full)
        least = table[percent] + grain
    return table
