"""A PWM input: turns descriptions and single edges alike into the pulses that really arrive."""

import math
from collections.abc import Callable

from ..clock import MS, Clock
from ..wire import SUPPLY_V, Pulses, Wire
from ._shapes import OPEN, SHUT, Gate

SLOWEST_PERIOD_NS = 10 * MS  # no chip here dims below 100 Hz
SLIVER_NS = 1  # the clock counts whole ns and a description does not: less than this is rounding
_JITTER_NS = 3  # of single edges; small enough that an RP2040's 496 ns is still short of 500
_BLINK_NS = 25 * MS  # single edges further apart are the light being switched, not PWM
NO_RUN = (0.0, 0.0, 0)


def same_period(one: float, other: float) -> bool:
    return abs(one - other) <= 0.01 * other


def _whole_periods(length: float, period: float) -> bool:
    count = round(length / period)
    return count > 0 and abs(length - count * period) <= 0.01 * period


class PwmPin:
    """A pulse is the pin's lit level. Subclasses hear of pulses, in order, as `catch_up` finds them."""

    def __init__(
        self, clock: Clock, wire: Wire | None, *, tied_lit: bool, floats_lit: bool, lit_high: bool = True
    ) -> None:
        self.period_ns: float | None = None  # the latest seen; it outlasts 0 % and 100 %
        self.changed: Callable[[], None] = lambda: None
        self._clock = clock
        self._wire = wire
        self.wired = wire is not None
        self._floats_lit = floats_lit
        self._lit_high = lit_high
        self._described = False  # once PWM has come as a description, lone edges are never PWM
        self._gate = self._read() if wire else OPEN if tied_lit else SHUT
        self.lit = False
        self._rose = self.fell_ns = -math.inf
        self._width = 0.0
        self._cycle = 0  # of a description: the one that the next edge is in
        self._run = NO_RUN  # of single edges: first rise, interval, and how many were alike
        if wire:
            wire.listen(self._look)

    @property
    def _slack_ns(self) -> float:
        return SLIVER_NS if self._described else _JITTER_NS

    def on_ns(self) -> float:
        """The present on-time: 0 at 0 %, and endless at 100 %."""
        if self._gate.period_ns:
            return self._gate.on_ns
        if self._described or not self._wire:
            return math.inf if self.lit else 0
        if self.lit:
            held = self._clock.now - self._rose
            return math.inf if held > self._patience_ns else max(held, self._width)
        return 0 if self._clock.now - self.fell_ns > self._patience_ns else self._width

    def next_on_time_change(self, threshold_ns: float) -> float:
        """When a level that merely lasts will next pass `threshold_ns`, or become 0 % or 100 %."""
        if self._described or not self._wire:
            return math.inf
        since = self._rose if self.lit else self.fell_ns
        moments = (since + threshold_ns + 1, since + self._patience_ns + 1)
        return min((when for when in moments if when > self._clock.now), default=math.inf)

    @property
    def _patience_ns(self) -> float:
        """How long a level must last to be 0 % or 100 %."""
        return 1.01 * (self.period_ns or SLOWEST_PERIOD_NS)

    def catch_up(self) -> None:
        _, period, on, origin = self._gate
        until, rises = self._clock.now - SLIVER_NS, 0
        while period:
            rise = origin + self._cycle * period
            if self.lit:
                if rise + on >= until:
                    return
                self._fall(rise + on)
                self._cycle += 1
            elif rise >= until:
                return
            else:
                rises += 1
                if rises == 3:  # two have shown all there is to see: skip to the last
                    self._cycle += int((until - rise) // period)
                    rise = origin + self._cycle * period
                self._rise(rise)

    def _heard_gate(self, when: float) -> None:
        """The signal changed."""

    def _heard_period(self, when: float, since: float, period_ns: float) -> None:
        """The rise at `when` showed a new period, in use from `since`."""

    def _heard_rise(self, when: float, period_ns: float | None) -> None:
        """`period_ns` is None if this rise is not part of running PWM."""

    def _heard_pulse(self, rose: float, width_ns: float) -> None:
        """A pulse ended."""

    def _read(self) -> Gate:
        signal = self._wire.signal if self._wire else None
        if isinstance(signal, Pulses):
            self._described = True
            period, high, origin = signal.period_ns, signal.high_ns, signal.origin_ns
            if self._lit_high:
                return Gate(1.0, period, high, origin)
            return Gate(1.0, period, period - high, origin + high)
        lit = self._floats_lit if signal is None else (signal.volts > SUPPLY_V / 2) == self._lit_high
        return OPEN if lit else SHUT

    def _look(self) -> None:
        self.catch_up()
        gate = self._read()
        if gate != self._gate:
            self._gate = gate
            self._begin(self._clock.now)
            self.changed()

    def _begin(self, now: int) -> None:
        level, period, on, origin = self._gate
        lit = bool(level)
        if period:
            cycle, into = divmod(now - origin + SLIVER_NS, period)
            lit = into < on
            self._cycle = int(cycle) + (not lit)
        if lit and not self.lit:
            self._rise(now)
        elif self.lit and not lit:
            self._fall(now)
        self._heard_gate(now)

    def _rise(self, when: float) -> None:
        period = self._gate.period_ns or None
        if period and period != self.period_ns:
            self.period_ns = period
            self._heard_period(when, when, period)
        elif not self._described:
            period = self._measure(when)
            if when - self.fell_ns > self._patience_ns:
                self._width = 0
        self.lit, self._rose = True, when
        self._heard_rise(when, period)

    def _fall(self, when: float) -> None:
        self.lit, self.fell_ns = False, when
        if when - self._rose >= SLIVER_NS:
            self._width = when - self._rose
            self._heard_pulse(self._rose, self._width)

    def _measure(self, when: float) -> float | None:
        """A period takes two like intervals to find, and three to replace."""
        interval, known = when - self._rose, self.period_ns
        first, usual, count = self._run
        self._run = NO_RUN
        if known and same_period(interval, known):
            return known
        if not SLIVER_NS < interval <= _BLINK_NS:
            return None
        if known and _whole_periods(interval, known) and _whole_periods(self._width, known):
            return None  # 0 % and 100 % by turns, on the same grid
        if not same_period(interval, usual):
            first, usual, count = self._rose, interval, 0
        count += 1
        if count < (3 if known else 2):
            self._run = (first, usual, count)
            return None
        self.period_ns = (when - first) / count
        self._heard_period(when, first, self.period_ns)
        return self.period_ns
