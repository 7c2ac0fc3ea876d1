"""The timer behind the tick.

An rp2 timer is started again at each change of pace. An ESP32's is started once and beats steadily, and
the beats between ticks are skipped. From 1.26 to 1.28 each Timer.init() there adds to an 8-bit count that
only a hard reset clears, and its overflow resets the timer group under ticks_ms() and the watchdog.
"""

from machine import Timer
from micropython import const
from time import ticks_diff, ticks_ms

from .._checks import whole
from . import IS_RP2, RELEASE, TIMERS

if False:
    from .._types import Callable

_BEAT_MS = const(10)
_TAKEN_MS = const(1000)  # a silence longer than any callback that might be holding the beats back

VIRTUAL = IS_RP2 or RELEASE >= (1, 29)
_INITS_ARE_COUNTED = not VIRTUAL and RELEASE >= (1, 26)


class Ticker:
    """Calls `callback(timer)` at the pace that it was last given."""

    def __init__(self, callback: "Callable[[Timer], None]") -> None:
        self._callback = callback
        self._on_beat = self._beat  # bound once, as binding takes heap
        self.number = -1 if VIRTUAL else 0
        self._timer = Timer(self.number)
        self._started = False
        self._period_ms = self._left_ms = 0  # a period of 0 is stopped

    def choose(self, timer: object) -> None:
        """Move to the board file's hardware timer. A virtual one, which nobody can take, is better still."""
        number = whole("timer", timer, 0 if TIMERS else -1, TIMERS - 1)
        if VIRTUAL or number == self.number:
            return
        period_ms = self._period_ms
        self.run(0)
        if self._started and ticks_diff(ticks_ms(), self._beat_at) < _TAKEN_MS:
            self._timer.deinit()
        self._started, self._timer, self.number = False, Timer(number), number
        self.run(period_ms)

    def run(self, period_ms: int) -> None:
        """Set the pace. At 0, a hardware timer beats on to no effect, and is free for anyone to take.

        A timer that another program has taken is taken back only after a pace of 0.
        """
        if not period_ms:
            if VIRTUAL:
                self._timer.deinit()
        elif IS_RP2:
            self._timer.init(period=period_ms, callback=self._callback)
        elif not self._period_ms and not (_INITS_ARE_COUNTED and self._is_beating()):
            self._timer.init(period=_BEAT_MS, callback=self._on_beat)
            self._beat_at = ticks_ms()
            self._started = True
        self._period_ms = self._left_ms = period_ms

    def _beat(self, timer: Timer) -> None:
        self._beat_at = ticks_ms()
        if self._period_ms:
            self._left_ms -= _BEAT_MS
            if self._left_ms <= 0:
                self._left_ms = self._period_ms
                self._callback(timer)

    def _is_beating(self) -> bool:
        if not self._started or ticks_diff(ticks_ms(), self._beat_at) >= _TAKEN_MS:
            return False
        try:
            self._timer.value()
        except ValueError:  # someone has called its deinit()
            return False
        return True
