"""A counter and a compare register, as both ports' PWM hardware has them."""

import math

from ..clock import Alarm, Clock
from ..wire import HIGH, LOW, Pulses
from .pads import Output


class PwmOutput(Output):
    """High while the count is under `level`. New settings wait for the end of the period."""

    def __init__(self, clock: Clock, tick_ns: float = 8.0, counts: int = 1 << 16) -> None:
        super().__init__("PWM")
        self._clock = clock
        self.tick_ns = tick_ns
        self.counts = self.next_counts = counts
        self.level = self.next_level = 0
        self.invert = False
        self.running = False
        self.origin_ns = 0.0
        self._stopped_count = 0.0
        self._latch: Alarm | None = None

    def load(self, level: int, counts: int) -> None:
        self.next_level, self.next_counts = level, counts
        if not self.running:
            self.level, self.counts = level, counts
            self.publish()
        elif self._latch is None and (level, counts) != (self.level, self.counts):
            period = self.counts * self.tick_ns
            periods = (self._clock.now - self.origin_ns) // period + 1
            # Rounded down, so that the old setting never gets a sliver of the next pulse.
            self._latch = self._clock.at(math.floor(self.origin_ns + periods * period), self._wrap)

    def start(self, origin_ns: float | None = None) -> None:
        """Count on from where it stopped, or in step with a timer that began at `origin_ns`."""
        if not self.running:
            resumed = self._clock.now - self._stopped_count % self.counts * self.tick_ns
            self.origin_ns = resumed if origin_ns is None else origin_ns
            self.running = True
            self.publish()

    def stop(self) -> None:
        """Freeze the count, and with it the pin."""
        if self.running:
            self._stopped_count = self._count()
            self.running = False
            self._cancel_latch()
            self.publish()
            self.level, self.counts = self.next_level, self.next_counts

    def retime(self, tick_ns: float) -> None:
        """A new divider or source clock acts at once."""
        if tick_ns != self.tick_ns:
            self.realign(tick_ns, self.counts, self._clock.now - self._count() * tick_ns)

    def realign(self, tick_ns: float, counts: int, origin_ns: float) -> None:
        self.tick_ns, self.counts, self.origin_ns = tick_ns, counts, origin_ns
        if self.running:
            self._cancel_latch()
            self.publish()
            self.load(self.next_level, self.next_counts)

    def publish(self) -> None:
        if not self.running:
            self.emit(HIGH if (self._stopped_count % self.counts < self.level) != self.invert else LOW)
        elif not 0 < self.level < self.counts:
            self.emit(HIGH if (self.level > 0) != self.invert else LOW)
        else:
            period, high = self.counts * self.tick_ns, self.level * self.tick_ns
            if self.invert:
                self.emit(Pulses(period, period - high, self.origin_ns + high - period))
            else:
                self.emit(Pulses(period, high, self.origin_ns))

    def _count(self) -> float:
        return (self._clock.now - self.origin_ns) / self.tick_ns % self.counts

    def _wrap(self) -> None:
        self._latch = None
        if (self.level, self.counts) != (self.next_level, self.next_counts):
            self.level, self.counts, self.origin_ns = self.next_level, self.next_counts, self._clock.now
            self.publish()

    def _cancel_latch(self) -> None:
        if self._latch:
            self._latch.cancel()
            self._latch = None
