"""The pieces that a string's current is made of: a gate that chops it, times the sink's current."""

import math
from bisect import bisect_left, bisect_right
from typing import Generic, NamedTuple, TypeVar


class Gate(NamedTuple):
    """Passes `level` of the sink's current for `on_ns` of each period, or always if the period is 0."""

    level: float
    period_ns: float = 0
    on_ns: float = 0
    origin_ns: float = 0

    def delayed(self, delay_ns: float) -> "Gate":
        if not self.period_ns:
            return self
        return Gate(self.level, self.period_ns, self.on_ns, self.origin_ns + delay_ns)

    def open_ns(self, base: float, start: float, end: float) -> float:
        """Time open from `start` to `end`. Both count from `base`, which keeps late times precise."""
        if not self.period_ns:
            return end - start if self.level else 0
        phase = (self.origin_ns - base) % self.period_ns
        first, into_first = divmod(start - phase, self.period_ns)
        last, into_last = divmod(end - phase, self.period_ns)
        return (last - first) * self.on_ns + min(into_last, self.on_ns) - min(into_first, self.on_ns)

    def pulses(self, base: float, start: float, end: float) -> list[tuple[float, float]]:
        """Each open stretch from `start` to `end`, counted from `base`."""
        _, period, on, origin = self
        if not period:
            return [(start, end)] if self.level else []
        rise = start - (start - (origin - base) % period) % period
        found = []
        while rise < end:
            fall = rise + on
            if fall > start:
                found.append((rise if rise > start else start, fall if fall < end else end))
            rise += period
        return found


SHUT = Gate(0.0)
OPEN = Gate(1.0)


def chopped(period_ns: float, on_ns: float, origin_ns: float, crossover: float = 0) -> Gate:
    """PWM; or with a crossover, hybrid dimming: less current down to it, and PWM only below it."""
    if on_ns <= 0:
        return SHUT
    if on_ns >= period_ns:
        return OPEN
    if not crossover:
        return Gate(1.0, period_ns, on_ns, origin_ns)
    if on_ns >= crossover * period_ns:
        return Gate(on_ns / period_ns)
    return Gate(crossover, period_ns, on_ns / crossover, origin_ns)


class Settling(NamedTuple):
    """A current or a voltage that was `excess` above `final` at `since_ns`, behind an RC filter."""

    final: float
    excess: float = 0
    tau_ns: float = 0
    since_ns: float = 0

    @property
    def settled_ns(self) -> float:
        """When less than a billionth of the excess is left."""
        return self.since_ns + 21 * self.tau_ns

    def at(self, when: float) -> float:
        if not self.excess:
            return self.final
        return self.final + self.excess * math.exp((self.since_ns - when) / self.tau_ns)

    def scaled(self, offset: float, gain: float) -> "Settling":
        if not gain * self.excess:
            return Settling(offset + gain * self.final)
        return Settling(offset + gain * self.final, gain * self.excess, self.tau_ns, self.since_ns)

    def excess_area(self, base: float, start: float, end: float) -> float:
        """The integral of what is left of the excess; `start` and `end` count from `base`."""
        left = self.excess * math.exp((self.since_ns - base - start) / self.tau_ns)
        return -left * self.tau_ns * math.expm1((start - end) / self.tau_ns)


NO_CURRENT = Settling(0.0)

T = TypeVar("T")


class Track(Generic[T]):
    """A value over time. It can hold changes that are still to come."""

    def __init__(self, value: T) -> None:
        self.starts: list[float] = [-math.inf]
        self.values = [value]

    def set(self, when: float, value: T) -> None:
        """Hold `value` from `when` on, in place of whatever was planned."""
        if when <= self.starts[-1]:
            keep = bisect_left(self.starts, when)
            del self.starts[keep:], self.values[keep:]
        if value != self.values[-1]:
            self.starts.append(when)
            self.values.append(value)

    def at(self, when: float) -> T:
        return self.values[bisect_right(self.starts, when) - 1]

    def pieces(self, base: float, start: float, end: float) -> list[tuple[float, float, T]]:
        """(start, end, value) for each value held in the span, with times counted from `base`."""
        starts, found = self.starts, []
        for index in range(bisect_right(starts, base + start), len(starts) + 1):
            stop = starts[index] - base if index < len(starts) else end
            if stop >= end:
                found.append((start, end, self.values[index - 1]))
                break
            if stop > start:
                found.append((start, stop, self.values[index - 1]))
                start = stop
        return found

    def forget(self, before: float) -> None:
        drop = bisect_right(self.starts, before) - 1
        del self.starts[1 : drop + 1], self.values[:drop]
