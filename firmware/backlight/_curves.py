"""The curves other than CIE: linear, a gamma, or measured points."""

from micropython import const

from ._checks import ConfigError, number

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any


def parse(curve: "Any") -> "Callable[[int], float]":
    """A function from whole percent to a share of the light, 0 to 1."""
    if type(curve) in (list, tuple):
        return _parse_table(curve)
    if type(curve) is str and curve != "linear":
        raise ConfigError("curve: %r is unknown; use 'cie', 'linear', a gamma or a table" % curve)
    gamma = 1 if curve == "linear" else number("curve", curve, 0.2, 5, " (a gamma)")
    return lambda percent: (percent / 100) ** gamma


def _parse_table(table: "Any") -> "Callable[[int], float]":
    points: list[tuple[float, float]] = []
    for point in table:
        if type(point) not in (list, tuple) or len(point) != 2:
            raise ConfigError("curve: %r is not a pair; write [brightness, output percent]" % (point,))
        x, y = number("curve", point[0], 0, 100), number("curve", point[1], 0, 100)
        if points and (x <= points[-1][0] or y < points[-1][1]):
            raise ConfigError("curve: %r does not rise from the point before it; sort the table" % (point,))
        points.append((x, y))
    if not points or points[0] != (0, 0) or points[-1] != (100, 100):
        raise ConfigError("curve: a table must begin with [0, 0] and end with [100, 100]")

    def share(percent: int) -> float:
        index = 1
        while points[index][0] < percent:
            index += 1
        (x0, y0), (x1, y1) = points[index - 1], points[index]
        return (y0 + (y1 - y0) * (percent - x0) / (x1 - x0)) / 100

    return share
