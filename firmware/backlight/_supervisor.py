"""What to do about each fault, and the log of what happened."""

from time import ticks_diff, ticks_ms

from micropython import const

from . import _faults
from ._checks import ConfigError, choice, whole
from ._faults import BUS_ERROR, KINDS, LATCHING, MOSFET_SHORT, describe

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_LOG_LENGTH = const(16)
_FIRST_RETRY_MS = const(500)  # doubles each time
_FORGIVEN_MS = const(30_000)  # this long without a relapse gives the retries back
_TICKS_PERIOD_BITS = const(30)


class Supervisor:
    def __init__(self, on_fault: "dict[str, str] | None", retries: int, dark_without_bus: bool) -> None:
        self.retries = whole("retries", retries, 0, 10)
        # The faults that call for each action: report, off, retry, derate.
        masks = [
            0,
            _faults.SHORT_TO_GROUND | _faults.IREF_OUT_OF_RANGE | MOSFET_SHORT,
            _faults.BOOST_UNDERVOLTAGE,
            _faults.THERMAL_WARNING | _faults.THERMAL_SHUTDOWN,
        ]
        if type(on_fault or {}) is not dict:
            raise ConfigError("on_fault: %r is not a table; write {'open_led': 'off'}" % (on_fault,))
        for kind, action in (on_fault or {}).items():
            bits = _faults.bits_of(choice("on_fault", kind, KINDS))
            if bits == BUS_ERROR:
                raise ConfigError("on_fault: bus_error has its own setting; use on_bus_loss")
            actions = ("off",) if bits == MOSFET_SHORT else ("report", "off", "retry", "derate")
            index = choice("on_fault." + kind, action, actions) + (bits == MOSFET_SHORT)
            masks = [mask & ~bits for mask in masks]
            masks[index] |= bits
        _, self.stop_on, self.retry_on, self.derate_on = masks
        self.pause_on = BUS_ERROR * dark_without_bus
        self.faults = 0
        self.stopped = 0  # these keep the light off until clear()
        self.waiting = 0  # these keep it off until the next retry
        self.tries = 0
        self.polled_at: Any = ticks_ms()
        self.tried_at: Any = self.polled_at
        self.wraps = 0
        self.log: list[dict[str, Any]] = []
        self.unsent = 0  # entries that the user's callback has not seen

    def blocking(self) -> int:
        return self.stopped | self.waiting | self.faults & self.pause_on

    def shown(self) -> "list[dict[str, Any]]":
        return describe(self.faults, LATCHING & ~self.retry_on | self.stopped)

    def review(self, now: int, seen: int) -> bool:
        """Take in the faults seen now. True when the chip is due another try."""
        stopped = self.stopped | seen & self.stop_on
        relapse = seen & self.retry_on & ~stopped
        if relapse and not self.waiting:
            if self.tries < self.retries and not stopped:
                self.tried_at = now
                self.waiting = relapse
            else:
                stopped |= relapse
        seen |= stopped | self.waiting
        self.note("fault", seen & ~self.faults)
        self.note("cleared", self.faults & ~seen)
        self.note("latched_off", stopped & ~self.stopped)
        self.faults = seen
        self.stopped = stopped
        since = ticks_diff(now, self.tried_at)
        if self.waiting and not stopped and since >= _FIRST_RETRY_MS << self.tries:
            self.note("retry", self.waiting)
            self.tries += 1
            self.tried_at = now
            self.waiting = 0
            return True
        if not self.waiting and since > _FORGIVEN_MS:
            self.tries = 0
        return False

    def clear(self) -> None:
        self.stopped = self.waiting = self.tries = 0

    def note(self, event: str, bits: int) -> None:
        if bits:
            for fault in describe(bits):
                self.record(event, fault["kind"], fault["string"])

    def record(self, event: str, kind: "str | None" = None, string: "int | None" = None) -> None:
        ms = (self.wraps << _TICKS_PERIOD_BITS) + self.polled_at
        self.log.append({"ms": ms, "event": event, "kind": kind, "string": string})
        if len(self.log) > _LOG_LENGTH:
            self.log.pop(0)
        self.unsent = min(self.unsent + 1, _LOG_LENGTH)
