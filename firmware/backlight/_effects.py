"""Pulse and blink: fades in a ring."""

from micropython import const

from ._checks import ConfigError, to_level, whole
from ._fade import Fade

_SHORTEST_MS = const(20)  # two ticks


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
            self.aim(self.end, end, ms)
            level = Fade.level(self, now)
        return level


def pulse(start: int, rest: int, low: float, high: int, ms: int, count: "int | None") -> Effect:
    bottom = to_level("low", low)
    if bottom >= high:
        raise ConfigError("low: %r is not under high, %s; lower it or give high" % (low, high / 100))
    half = whole("ms", ms, 2 * _SHORTEST_MS, Fade.LONGEST_MS) // 2
    # Head first for the far end, so that the last leg of each round is the near one.
    ends = (bottom, high) if start * 2 > bottom + high else (high, bottom)
    return Effect("pulse", start, ((ends[0], half), (ends[1], half)), count, (rest, half * (ends[1] != rest)))


def blink(rest: int, high: int, on_ms: int, off_ms: int, count: "int | None") -> Effect:
    lit = (high, 0), (high, whole("on_ms", on_ms, _SHORTEST_MS, Fade.LONGEST_MS))
    dark = (0, 0), (0, whole("off_ms", off_ms, _SHORTEST_MS, Fade.LONGEST_MS))
    return Effect("blink", rest, dark + lit if rest else lit + dark, count, (rest, 0))
