"""A net between the MCU and a chip. PWM travels as one description, not as edges."""

from collections.abc import Callable
from dataclasses import dataclass

from .clock import Clock

SUPPLY_V = 3.3


@dataclass(frozen=True)
class Steady:
    """A constant voltage: a logic level or a DAC's output."""

    volts: float


@dataclass(frozen=True)
class Pulses:
    """High for `high_ns` from each `origin_ns + k * period_ns`, with 0 < high_ns < period_ns."""

    period_ns: float
    high_ns: float
    origin_ns: float


Signal = Steady | Pulses | None  # None: nothing drives the net
LOW = Steady(0.0)
HIGH = Steady(SUPPLY_V)


class Wire:
    """One side drives it at a time; `pull` is the board's resistor, which wins when neither does."""

    def __init__(self, clock: Clock, name: str, pull: Steady | None = None) -> None:
        self.clock = clock
        self.name = name
        self.pull = pull
        self.signal: Signal = pull
        self._listeners: list[Callable[[], None]] = []

    def drive(self, signal: Signal) -> None:
        """Change the signal from now on, in mid-pulse if need be, and tell the listeners."""
        signal = self.pull if signal is None else signal
        if signal != self.signal:
            self.signal = signal
            for listener in tuple(self._listeners):
                listener()

    def listen(self, listener: Callable[[], None]) -> None:
        self._listeners.append(listener)

    def level(self) -> bool | None:
        """The logic level at this instant, or None while the net floats."""
        signal = self.signal
        if isinstance(signal, Pulses):
            return (self.clock.now - signal.origin_ns) % signal.period_ns < signal.high_ns
        return None if signal is None else signal.volts > SUPPLY_V / 2
