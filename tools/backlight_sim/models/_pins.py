"""Inputs that are read as a level or as a voltage."""

import math
from collections.abc import Callable

from ..clock import MS, Alarm, Clock
from ..wire import SUPPLY_V, Pulses, Wire
from ._shapes import Settling

_PERIODS_PER_TAU = 5  # fewer, and ripple is over 5 % of the swing
RIPPLE_RULE = "PWM into an RC filter has a period of over a fifth of the filter's time constant"


class LevelPin:
    """Reports each change of level. It reads low while it floats, and `tied` if it has no wire."""

    def __init__(self, wire: Wire | None, tied: bool, changed: Callable[[], None]) -> None:
        self.high = tied
        self._changed = changed
        self._next_edge: Alarm | None = None
        if wire:
            self._wire = wire
            self.high = self._read()
            wire.listen(self._look)

    def _read(self) -> bool:
        signal, clock = self._wire.signal, self._wire.clock
        if self._next_edge:
            self._next_edge.cancel()
        if isinstance(signal, Pulses):
            into = (clock.now - signal.origin_ns) % signal.period_ns
            wait = (signal.high_ns if into < signal.high_ns else signal.period_ns) - into
            self._next_edge = clock.after(max(math.ceil(wait), 1), self._look)
        return bool(self._wire.level())

    def _look(self) -> None:
        if self._read() != self.high:
            self.high = not self.high
            self._changed()


class FilteredPin:
    """A voltage behind an RC filter. Described PWM counts as its mean; single edges keep their ripple."""

    def __init__(
        self,
        clock: Clock,
        wire: Wire | None,
        filter_ms: float,
        undriven_v: float,
        changed: Callable[[], None],
    ) -> None:
        self._clock = clock
        self._wire = wire
        self._tau_ns = filter_ms * MS
        self._undriven_v = undriven_v
        self._changed = changed
        self.volts = Settling(self._input_v())
        if wire:
            wire.listen(self._look)

    def ripple(self) -> str | None:
        """Says so if the PWM is too slow for the filter."""
        signal = self._wire.signal if self._wire else None
        if isinstance(signal, Pulses) and signal.period_ns * _PERIODS_PER_TAU > self._tau_ns * 1.01:
            return f"{1e9 / signal.period_ns:.0f} Hz into a {self._tau_ns / MS:g} ms filter"
        return None

    def _input_v(self) -> float:
        signal = self._wire.signal if self._wire else None
        if isinstance(signal, Pulses):
            return SUPPLY_V * signal.high_ns / signal.period_ns
        return self._undriven_v if signal is None else signal.volts

    def _look(self) -> None:
        now, final = self._clock.now, self._input_v()
        excess = self.volts.at(now) - final if self._tau_ns else 0
        self.volts = Settling(final, excess, self._tau_ns, now)
        self._changed()
