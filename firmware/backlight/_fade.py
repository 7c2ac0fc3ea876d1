"""A level that moves with the clock, so that a dropped tick costs a step and no time."""

from time import ticks_add, ticks_diff, ticks_ms


class Fade:
    name = "fade"

    def __init__(self, start: int, end: int, ms: int) -> None:
        self.began = ticks_ms()
        self.aim(start, end, ms)

    def aim(self, start: int, end: int, ms: int) -> None:
        self.start = start
        self.rise = end - start
        self.ms = ms
        # Coarser time on long fades keeps the product in level() a small int.
        self.grain = (ms >> 16) + 1
        self.grains = ms // self.grain

    def level(self, now: int) -> int:
        """The level at `now`, or -1 once it is over."""
        elapsed = ticks_diff(now, self.began)
        if elapsed >= self.ms:
            return -1
        if elapsed < 0:
            return self.start
        return self.start + self.rise * (elapsed // self.grain) // self.grains

    def delay(self, ms: int) -> None:
        self.began = ticks_add(self.began, ms)
