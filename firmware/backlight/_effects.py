"""Pulse and blink: fades in a ring."""

from micropython import const

from ._checks import ConfigError, to_level, whole
from ._fade import Fade

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from ._dimmer import Dimmer

_SHORTEST_MS = const(20)  # two ticks
_LONGEST_MS = const(3_600_000)


class Effect(Fade):
    """Goes `count` times through `legs` of (level, ms), or for ever, and then through `last`."""

    def __init__(
        self,
        name: str,
        start: int,
        legs: "tuple[tuple[int, int], ...]",
        count: "int | None",
        last: "tuple[int, int]",
    ) -> None:
        self.left = -1 if count is None else whole("count", count, 1, 1_000_000) * len(legs)
        self.name = name
        self.legs = legs
        self.last = last
        self.index = 0
        self.ending = False
        super().__init__(start, start, 0)

    def level(self, now: int) -> int:
        level = Fade.level(self, now)
        while level < 0 and not self.ending:
            self.ending = self.left == 0
            end, ms = self.last if self.ending else self.legs[self.index]
            self.index = (self.index + 1) % len(self.legs)
            if self.left > 0:
                self.left -= 1
            self.delay(self.ms)
            self.aim(self.start + self.rise, end, ms)
            level = Fade.level(self, now)
        return level


def pulse(dimmer: "Dimmer", low: float, high: "float | None", ms: int, count: "int | None") -> None:
    bottom = to_level("low", low)
    top = dimmer.target or dimmer.last if high is None else to_level("high", high)
    if bottom >= top:
        raise ConfigError("low: %r is not under high, %s; lower it or give high" % (low, top / 100))
    half = whole("ms", ms, 2 * _SHORTEST_MS, _LONGEST_MS) // 2
    far, near = (bottom, top) if dimmer.level * 2 > bottom + top else (top, bottom)
    rest = dimmer.target
    dimmer.go(
        rest, Effect("pulse", dimmer.level, ((far, half), (near, half)), count, (rest, half * (near != rest)))
    )


def blink(dimmer: "Dimmer", on_ms: int, off_ms: int, count: "int | None") -> None:
    rest = dimmer.target
    top = rest or dimmer.last
    lit = (top, 0), (top, whole("on_ms", on_ms, _SHORTEST_MS, _LONGEST_MS))
    dark = (0, 0), (0, whole("off_ms", off_ms, _SHORTEST_MS, _LONGEST_MS))
    dimmer.go(rest, Effect("blink", rest, dark + lit if rest else lit + dark, count, (rest, 0)))
