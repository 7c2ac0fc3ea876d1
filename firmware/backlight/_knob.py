"""A voltage as a level, steady on a noisy ADC."""

import machine
from micropython import const
from time import sleep_ms, ticks_diff

from ._checks import FULL
from ._dimmer import fade_together
from ._faults import KNOB
from ._inputs import SMOOTH_MS, Input
from ._tick import scheduler
from .ports import IS_RP2
from .ports.adc import FAILED, Adc

# Positions count as levels do, and the end zones lie outside 0 to FULL.
_END_ZONE = const(200)  # of the knob's travel at each end, so that both ends are reached on any ADC
_AT_END = const(120)  # so far into an end zone, even a small turn counts
_TAKE_OVER = const(200)  # a knob at rest must move this far,
_CONFIRM_MS = const(150)  # and stay away for longer than a dip of its supply
_BACKLASH = const(60)  # a knob that is being turned must come back this far
_KEEP_TURNING = const(100)  # and move this far
_REST_MS = const(600)  # in this time
_MOVED = const(_TAKE_OVER + _BACKLASH)  # while the power was off
_NEAR_ZERO = const(10_000)  # in ADC counts: from here, a turn can reach 0 V between two ticks
_AT_ZERO = const(1200)


class Knob(Input):
    # The last good reading. A first one of 0 V is doubted after a soft reset, or once Wi-Fi has been seen.
    _raw = 65535 * (not IS_RP2 and machine.reset_cause() == machine.SOFT_RESET)

    def __init__(self, gpio: int, volts: "tuple[float, float] | None", switches_off: bool) -> None:
        adc = self._adc = Adc(gpio)
        self._dim, self._full = [int(each * 65535 / 3.3) for each in volts] if volts else (adc.low, adc.high)
        self._least = 0 if switches_off else 1
        self._away_at: int | None = None
        self._left: list[int] | None = None  # the wishes as this turn left them, while it is being turned
        self._before: list[int] = []  # the lit levels before the turn
        self.position, self._failed = 0, True
        for _ in range(20 if volts else 0):  # a signal's filter may still be charging
            reading = self._read()
            sleep_ms(50)
            if abs(self._read() - reading) < _BACKLASH:
                break
        readings = [self._read() for _ in range(8)]
        if FAILED not in readings:
            self._rest(sum(readings) // 8)

    def level_if_moved(self, saved: "int | None") -> "int | None":
        """None if it is where an earlier boot left it, or cannot be read. That position then stands."""
        if self._failed:
            self.position, self._raw = saved or 0, 65535 * bool(saved)
            return None
        if saved is None or abs(saved - self.position) > _MOVED or _end(self._anchor, saved) != saved:
            return self.position or self._least
        self.position = saved
        return None

    def tick(self, now: int) -> bool:
        reading = self._read()
        for light in self._lights:
            if light._supervisor.reported != KNOB * (reading == FAILED):
                light._supervisor.reported ^= KNOB
                scheduler.alarm()
        if reading == FAILED:
            self._failed, self._left, Knob._raw = True, None, 65535
        elif self._failed or (self._left is not None and self._left != self._wishes()):
            self._rest(reading)  # a command has come, and holds until the knob is turned again
        elif self._left is not None:
            self._follow(reading, now)
        elif abs(reading - self._anchor) <= _TAKE_OVER and _end(reading, self.position) == self.position:
            self._away_at = None
        elif self._away_at is None:
            self._away_at = now
        elif ticks_diff(now, self._away_at) >= _CONFIRM_MS:
            if not self.position % FULL:  # a boot may have overlooked a small turn away from this end
                self._rest(self._anchor)
            self._smooth, self._away_at, self._moved_at = reading, None, now
            self._before = [dimmer.fade.target or dimmer.last for dimmer in self._dimmers()]
            self._follow(reading, now)
        return not self._failed and (self._left is not None or self._away_at is not None)

    def _rest(self, reading: int) -> None:
        self._anchor = reading
        self.position = min(max(reading, 0), FULL)
        self._left = self._away_at = None
        self._failed = False

    def _follow(self, reading: int, now: int) -> None:
        smooth = self._smooth = self._smooth + (reading - self._smooth) // 4
        position = min(max(min(max(self.position, smooth - _BACKLASH), smooth + _BACKLASH), 0), FULL)
        if position != self.position:
            self.position = position
            dimmers = self._dimmers()
            fade_together(dimmers, [position or self._least] * len(dimmers), SMOOTH_MS, True)
            for dimmer, level in zip(dimmers, self._before):
                dimmer.last = level
        self._left = self._wishes()
        if abs(smooth - self._anchor) > _KEEP_TURNING:
            self._anchor, self._moved_at = smooth, now
        elif ticks_diff(now, self._moved_at) > _REST_MS:
            self._anchor, self._left = smooth, None

    def _read(self) -> int:
        """A position, or FAILED. It is the middle of three readings, which ignores a spike."""
        adc, dim = self._adc, self._dim
        first, second, third = adc.read(), adc.read(), adc.read()
        if min(first, second, third) < 0:
            return FAILED
        middle = min(max(max(min(first, second), min(max(first, second), third)), adc.low), adc.high)
        if middle == adc.low and adc.silent_when_busy:
            turning = self._left is not None or self._away_at is not None
            if self._raw - middle > (_NEAR_ZERO if turning else _AT_ZERO):
                return FAILED
        self._raw = middle
        if dim <= middle == adc.low or dim >= middle == adc.high:  # it may be further out, and dark wins
            middle = dim
        position = (middle - dim) * (FULL + 2 * _END_ZONE) // (self._full - dim) - _END_ZONE
        return min(max(position, -_END_ZONE), FULL + _END_ZONE)


def _end(reading: int, otherwise: int) -> int:
    return 0 if reading < -_AT_END else FULL if reading > FULL + _AT_END else otherwise
