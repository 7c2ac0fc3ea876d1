"""Faults: their kinds, what to do about each, and the log of what happened.

They travel as bits of one small int, so that a healthy tick allocates nothing.
"""

from time import ticks_diff, ticks_ms

from micropython import const

from ._engine import engine

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# In the order of their bits. The first three have a bit for each of six strings.
KINDS = (
    "open_led short_to_ground shorted_led thermal_shutdown thermal_warning mosfet_short boost_overvoltage "
    "boost_undervoltage iref_out_of_range bus_error fault_pin temperature_sensor light_sensor"
)
_OPEN_LED = const(0x3F)
_SHORT_TO_GROUND = const(0x3F << 6)
_THERMAL = const(3 << 18)
_MOSFET_SHORT = const(1 << 20)
_UNDERVOLTAGE = const(1 << 22)
_IREF = const(1 << 23)

BUS_ERROR = const(1 << 24)
# The chip holds these until it is restarted.
LATCHING = const(_OPEN_LED | _SHORT_TO_GROUND | _MOSFET_SHORT | _UNDERVOLTAGE)
NEEDS_POWER_CYCLE = const(_OPEN_LED | _SHORT_TO_GROUND | _IREF)

_LOG_LENGTH = const(16)
_FIRST_RETRY_MS = const(500)  # doubles each time
_FORGIVEN_MS = const(30_000)  # this long without a relapse gives the retries back
_TICKS_PERIOD_BITS = const(30)


def bits_of(kinds: str) -> int:
    """The bits of some kinds, named with spaces between."""
    bits = 0
    for index in map(KINDS.split().index, kinds.split()):
        bits |= 0x3F << 6 * index if index < 3 else 1 << index + 15
    return bits


def describe(bits: int, latched: int = LATCHING) -> "list[dict[str, Any]]":
    faults = []
    for bit in range(28):
        if bits >> bit & 1:
            faults.append(
                {
                    "kind": KINDS.split()[bit // 6 if bit < 18 else bit - 15],
                    "string": bit % 6 + 1 if bit < 18 else None,
                    "latched": latched >> bit & 1 == 1,
                }
            )
    return faults


class Supervisor:
    def __init__(self, retries: int) -> None:
        self.retries = retries
        # The faults that call for each action; the rest are only reported.
        self.stop_on = _SHORT_TO_GROUND | _IREF | _MOSFET_SHORT
        self.retry_on = _UNDERVOLTAGE
        self.derate_on = _THERMAL
        self.pause_on = 0
        self.faults = 0
        self.stopped = 0  # these keep the light off until the user clears them
        self.waiting = 0  # these keep it off until the next retry
        self.tries = 0
        self.polled_at: Any = ticks_ms()
        self.tried_at: Any = self.polled_at
        self.log: list[dict[str, Any]] = []
        self.unsent = 0  # entries that the user's callback has not seen

    def blocking(self) -> int:
        return self.stopped | self.waiting | self.faults & self.pause_on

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

    def note(self, event: str, bits: int) -> None:
        if bits:
            for fault in describe(bits):
                self.record(event, fault["kind"], fault["string"])

    def record(self, event: str, kind: "str | None" = None, string: "int | None" = None) -> None:
        ms = (engine.wraps << _TICKS_PERIOD_BITS) + self.polled_at
        self.log.append({"ms": ms, "event": event, "kind": kind, "string": string})
        if len(self.log) > _LOG_LENGTH:
            self.log.pop(0)
        self.unsent = min(self.unsent + 1, _LOG_LENGTH)
