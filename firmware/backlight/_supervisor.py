"""Watches one light's faults and sensors, logs them, and does what its policy says, all with no heap."""

from micropython import const
from time import ticks_diff, ticks_ms

from ._checks import choice, whole
from ._faults import BOOST_UNDERVOLTAGE, BUS_ERROR, HEAT, LATCHING, STOPPING, describe
from ._guard import Guard
from ._tick import complaints, scheduler
from .ports.files import Errand

if False:
    from ._dimmer import Dimmer
    from ._types import Any, Callback, Table

_FIRST_RETRY_MS = const(500)  # doubles each time
_HEALTHY_MS = const(30_000)  # after this long with no fault, the count of retries starts again
_LENGTH = const(16)
_TICKS_BITS = const(30)

# The faults that call for "report", "off", "retry" and "derate", unless on_fault says otherwise.
ACTIONS = [0, STOPPING & ~(HEAT | BOOST_UNDERVOLTAGE), BOOST_UNDERVOLTAGE, HEAT]


class EventLog:
    """The latest events. Only reading them takes heap."""

    def __init__(self) -> None:
        self.callback: Callback | None = None
        self._entries: list[Any] = [0] * 4 * _LENGTH  # each has its name, its fault, and two for its time
        self._count = self._sent = 0
        self._errand: Errand | None = None

    def record(self, name: str, fault: int = 0) -> None:
        at = self._count % _LENGTH * 4
        self._entries[at], self._entries[at + 1] = name, fault
        self._entries[at + 2] = ticks_ms()
        self._entries[at + 3] = scheduler.wraps(self._entries[at + 2])
        self._count += 1

    def record_each(self, name: str, faults: int) -> None:
        while faults:
            self.record(name, faults & -faults)  # the lowest bit
            faults &= faults - 1

    def read(self) -> "list[Table]":
        return [self._event(number) for number in range(max(self._count - _LENGTH, 0), self._count)]

    def listen(self, callback: "Callback") -> None:
        """Have the tick call `callback` with each event from now on."""
        if not self._errand:
            guard, send = Guard(), self._send  # the callback may wait(), and so tick
            self._errand = Errand(lambda: guard.run(send))  # it may well log to a file
        if not self.callback:
            self._sent = self._count
            scheduler.add(self)
        self.callback = callback

    def close(self) -> None:
        scheduler.remove(self)
        self.callback = None

    def tick(self, _now: int) -> bool:
        if self._sent < self._count and self._errand:
            self._errand.run(3000 * scheduler.automatic)  # so on a Pico after the tick, with stack to spare
        return self._sent < self._count

    def _send(self) -> None:
        """Pass on the new events. Those that the callback itself causes wait for the next tick."""
        end = self._count
        while self._sent < end and self.callback:
            self._sent = max(self._sent, self._count - _LENGTH)
            try:
                event = self._event(self._sent)
            except MemoryError:  # it keeps until there is heap
                return
            self._sent += 1
            try:
                self.callback(event)
            except Exception as error:
                complaints.tell(error)

    def _event(self, number: int) -> "Table":
        name, bit, ms, wraps = [self._entries[number % _LENGTH * 4 + part] for part in range(4)]
        fault, ms = (describe(bit) or [{}])[0], (wraps << _TICKS_BITS) + ms
        return dict(ms=ms, event=name, kind=fault.get("kind"), string=fault.get("string"))


class Supervisor:
    def __init__(self, dimmer: "Dimmer", actions: "list[int]", retries: int, on_bus_loss: str) -> None:
        self._retries = whole("retries", retries, 0, 10)
        _, self._stop_on, self._retry_on, self._derate_on = actions
        choice("on_bus_loss", on_bus_loss, ("hold", "off", "failsafe"))
        dimmer.chip._on_bus_loss(on_bus_loss)
        self._pause_on = BUS_ERROR if on_bus_loss == "off" else 0
        self._dimmer, self._chip = dimmer, dimmer.chip
        self.log = EventLog()
        self.reported = 0  # by the layers above
        self._stopped = 0  # these keep the light off until the user clears them
        self._waiting = 0  # these keep it off until the next retry
        self._tries = self._tried_at = 0
        self._check_now = self._check

    def start(self) -> None:
        """Take the chip over. Its faults and the sensors count from the first pulse of light."""
        self._chip._on_change, self._chip._on_alarm = self._on_change, scheduler.alarm
        self._dimmer.parts.append(self)
        scheduler.add(self)
        scheduler.add(self._dimmer)
        self._dimmer.chore = self._check_now
        self._dimmer.show()

    def close(self) -> None:
        self.log.close()
        scheduler.remove(self)

    def poll(self, _now: int) -> None:
        if not self._chip._guard.run(self._check_now):  # a busy program may never leave the guard to a tick
            self._dimmer.chore = self._check_now
            self._dimmer.touch()

    def cause(self) -> int:
        """The faults that keep the light from following its level."""
        return self._blocking() or self._dimmer.faults & STOPPING or self._dimmer.faults & BUS_ERROR

    def describe(self) -> "list[Table]":
        return describe(self._dimmer.faults, LATCHING & ~self._retry_on | self._stopped)

    def _on_change(self) -> None:
        if self._chip._clearing:
            self._dimmer.chore = self._check_now
        self._dimmer.show()

    def _check(self) -> None:
        chip, dimmer = self._chip, self._dimmer
        if not chip._closed:
            if chip._clearing and chip._clear(dimmer.faults):
                self._stopped = self._waiting = self._tries = 0
                scheduler.alarm()
            seen = chip._sense() | self.reported
            if seen or dimmer.faults or self._tries or dimmer.limits.watchful or dimmer.limits.blocked:
                self._react(scheduler.now, seen)
        if chip._mended:
            self.log.record(chip._mended)
            chip._mended = ""
        if chip._stale:
            dimmer.touch()

    def _react(self, now: int, seen: int) -> None:
        dimmer = self._dimmer
        limits = dimmer.limits
        warning = (seen | dimmer.faults) & self._derate_on
        if warning or limits.watchful:
            if dimmer.fade.running:
                limits.leave_idle(now)
            seen |= limits.poll(now, dimmer.level(), warning)
        self._review(now, seen)
        if self._waiting:
            self._retry_if_due(now)
        elif ticks_diff(now, self._tried_at) > _HEALTHY_MS:
            self._tries = 0
        if limits.blocked != (self._blocking() > 0):
            limits.active = True
            limits.blocked = not limits.blocked
            dimmer.touch()

    def _review(self, now: int, seen: int) -> None:
        stopped = self._stopped | seen & self._stop_on
        to_retry = seen & self._retry_on & ~stopped
        if to_retry and not self._waiting:
            if self._tries < self._retries and not stopped:
                self._tried_at, self._waiting = now, to_retry
            else:
                stopped |= to_retry
        seen |= stopped | self._waiting
        known = self._dimmer.faults
        if seen != known or stopped != self._stopped:
            self.log.record_each("fault", seen & ~known)
            self.log.record_each("cleared", known & ~seen)
            self.log.record_each("latched_off", stopped & ~self._stopped)
            self._dimmer.faults, self._stopped = seen, stopped

    def _retry_if_due(self, now: int) -> None:
        if not self._stopped and not 0 <= ticks_diff(now, self._tried_at) < _FIRST_RETRY_MS << self._tries:
            self._chip._clear(self._dimmer.faults)
            self.log.record_each("retry", self._waiting)
            self._tries += 1
            self._tried_at, self._waiting = now, 0

    def _blocking(self) -> int:
        return self._stopped | self._waiting | self._dimmer.faults & self._pause_on
