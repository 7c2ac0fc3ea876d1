"""Levels that follow from the time, so that a dropped tick costs a step and no time."""

from time import ticks_add, ticks_diff

from ._checks import FULL

if False:
    from ._types import Any, Leg, Request, Sequence


class Clock:
    """When fades that run together began. They wait until every one of their dimmers can give light."""

    def __init__(self, done_ms: int = 0) -> None:
        self.began: Any = None
        self._done_ms = done_ms
        self.dimmers: Sequence[Any] = ()  # until each has been given its fade

    def start(self, now: int) -> None:
        for dimmer in self.dimmers:
            if dimmer.fade.clock is self and not dimmer.is_ready():
                return
        if self.dimmers:
            self.began, self._done_ms = ticks_add(now, -self._done_ms), 0  # type: ignore[type-var]
        for dimmer in self.dimmers:
            dimmer.show()


class Fade:
    """A wish: to be at `target`, at once if it has no clock."""

    name = "fade"
    is_effect = endless = False
    has_pauses = False  # its dark moments must be truly dark, even if the chip has to stop for them
    most = least = FULL  # a ceiling that ends with this wish; the dimmest that a fade down has shown

    def __init__(self, request: "Request", clock: "Clock | None", start: int, target: int, ms: int) -> None:
        self.request, self.target = request, target
        self.clock: Any = clock
        self.running = clock is not None
        self.level = start  # until the clock starts, and then as of the last tick
        self.kept = min(start, target)  # what is safe to boot to meanwhile
        self._aim(start, target, ms)

    def advance(self, now: int) -> bool:
        """Set `level` for the time `now`, and say whether it is still running."""
        began = self.clock.began
        if began is not None:
            ms = ticks_diff(now, began)
            if ms < 0:  # it began after the last tick
                ms = 0
            if ms >= self.ms:
                return self._end_leg(now)
            unit = self._unit_ms
            self.level = self._start + self._rise * (ms // unit) // (self.ms // unit)
        return True

    def lower_to(self, level: int) -> int:
        """Have a fade down go on from `level`, and still end on time."""
        above = (self._start - self.target) * (level - self.target) // (self.level - self.target)
        self._aim(self.target + above, self.target, self.ms)
        self.level = level
        return level

    def _aim(self, start: int, end: int, ms: int) -> None:
        self._start, self._rise, self.ms = start, end - start, ms
        self._unit_ms = (ms >> 16) + 1  # coarser time on long fades keeps advance() to small ints

    def _end_leg(self, _now: int) -> bool:
        self.running = False
        return False


class Effect(Fade):
    """Goes `count` times through two legs, or for ever, and then through a third."""

    is_effect = True

    def __init__(self, request: "Request", start: int, legs: "Sequence[Leg]", count: "int | None") -> None:
        super().__init__(request, Clock(), start, legs[2][1], 0)
        self.name = str(request[0])
        self.endless = count is None
        self.has_pauses = self.name == "blink"
        self.kept = self.target
        self._legs, self._index = legs, 1
        self._left = 2 * (count or 1)  # legs before the last
        self._aim(start, start, 0)

    def _end_leg(self, now: int) -> bool:
        clock, cycle_ms = self.clock, self._legs[0][2] + self._legs[1][2]
        missed = ticks_diff(now, clock.began) // cycle_ms - 1  # whole cycles, in a gap between ticks
        missed = max(missed if self.endless else min(missed, self._left // 2 - 1), 0)
        clock.began = ticks_add(clock.began, missed * cycle_ms)
        self._left -= 0 if self.endless else 2 * missed
        while max(ticks_diff(now, clock.began), 0) >= self.ms:
            if self._left < 0:
                return Fade._end_leg(self, now)
            self._index = 1 - self._index if self._left else 2
            start, end, ms = self._legs[self._index]
            clock.began = ticks_add(clock.began, self.ms)
            self._left -= not self.endless
            self._aim(self._start + self._rise if start is None else start, end, ms)
        return self.advance(now)
