"""An ESP32's timer for the tick. An rp2 needs none of this, and uses machine.Timer as it is.

It is started once and beats steadily, and the beats between ticks are skipped. From 1.26 to 1.28 each
Timer.init() adds to an 8-bit count that only a hard reset clears, and its overflow resets the timer group
under ticks_ms() and the watchdog.
"""

from machine import Timer
from micropython import const
from time import ticks_diff, ticks_ms

from . import RELEASE, VIRTUAL_TIMERS

if False:
    from .._types import Any, Callable

_BEAT_MS = const(10)
_TAKEN_MS = const(1000)  # a silence longer than any callback that might be holding the beats back


class SteadyTimer:
    def __init__(self, number: int) -> None:
        self._on_beat = self._beat  # bound once, as binding takes heap
        self._callback: Callable[[Timer], None] = print  # until init()
        self._beat_at: Any = None  # until it has been started
        self._timer, self.number = Timer(number), number
        self._period_ms = self._left_ms = 0  # a period of 0 is stopped

    def init(self, period: int, callback: "Callable[[Timer], None]") -> None:
        """A timer that another program has taken is taken back only after deinit()."""
        self._callback = callback
        if not self._period_ms and (VIRTUAL_TIMERS or RELEASE < (1, 26) or not self._is_beating()):
            self._timer.init(period=_BEAT_MS, callback=self._on_beat)
            self._beat_at = ticks_ms()
        self._period_ms = self._left_ms = period

    def deinit(self) -> None:
        """A hardware timer beats on to no effect, and is free for anyone to take."""
        if VIRTUAL_TIMERS:
            self._timer.deinit()
        self._period_ms = 0

    def choose(self, number: int) -> None:
        """Move to another hardware timer."""
        if number != self.number:
            period_ms, self._period_ms = self._period_ms, 0
            if self._is_ours():
                self._timer.deinit()
            self._beat_at, self._timer, self.number = None, Timer(number), number
            if period_ms:
                self.init(period_ms, self._callback)

    def _beat(self, timer: Timer) -> None:
        self._beat_at = ticks_ms()
        if self._period_ms:
            self._left_ms -= _BEAT_MS
            if self._left_ms <= 0:
                self._left_ms = self._period_ms
                self._callback(timer)

    def _is_ours(self) -> bool:
        return self._beat_at is not None and ticks_diff(ticks_ms(), self._beat_at) < _TAKEN_MS

    def _is_beating(self) -> bool:
        try:
            return self._is_ours() and self._timer.value() is not None
        except ValueError:  # someone has called its deinit()
            return False
