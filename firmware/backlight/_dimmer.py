"""Keeps one chip at the level that is wanted, whatever interrupts it.

Commands only change `level`; show() then brings the chip to it, and `shown` says how far that
got. So a tick can finish what Ctrl-C or a slow chip left undone. `busy` keeps a tick off the
hardware while a foreground call is at it.

MicroPython runs a callback, or raises Ctrl-C, only at a jump. Stores with no jump between them are one step.

This is the hot path: docs/architecture.md says what is slow in MicroPython.
"""

from time import ticks_diff, ticks_ms

from micropython import const

from ._engine import engine

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ._fade import Fade
    from ._faults import Supervisor
    from ._limits import Limits
    from .chips import Chip

_POLL_MS = const(150)
_FIRST_ON = const(2500)  # what on() gives when the light has never been lit


def cie(percent: int) -> float:
    """CIE 1931: from lightness to a share of the light."""
    root = (percent + 16) / 116
    return root * root * root if percent > 8 else percent / 903.3


class Dimmer:
    def __init__(
        self, light: "Any", curve: "Callable[[int], float]", limits: "Limits | None", supervisor: "Supervisor"
    ) -> None:
        self.light = light
        self.chip: Chip = light.chip
        self.curve = curve
        self.limits = limits
        self.supervisor = supervisor
        self.table: list[int] | None = None
        # Levels are hundredths of a percent.
        self.level = self.target = 0
        self.last = _FIRST_ON
        self.shown = -1
        self.fade: Fade | None = None
        self.busy = False
        self.blocked = False  # by a fault
        self.alarm = False  # the faults want reading now
        self.touched = False  # there may be something new to save

    def go(self, level: int, fade: "Fade | None") -> None:
        """Come to rest at `level`: at once, or by way of `fade`."""
        self.last = self.target or self.last
        self.level = level if fade is None else self.level
        self.target = level  # no jump from the store above to the last, or a tick would show half a command
        self.fade = fade
        self.touched = True
        if fade is None:
            self.show()
        else:
            engine.wake()

    def show(self) -> None:
        self.shown = -1
        if not self.busy:
            try:
                self.busy = True
                self.drive()
            finally:
                self.busy = False
        if self.shown < 0:
            engine.wake()

    def drive(self) -> None:
        level = self.level
        if not self.chip._drive(self.output(level)):
            self.shown = level

    def output(self, level: int) -> int:
        """A level, limited and curved, in the chip's units."""
        table = self.table or self.rescale()
        if self.blocked:
            level = 0
        elif self.limits is not None:
            level = self.limits.apply(level)
        if level < 2:
            # An effect's dark moments are too short to shut the chip down in.
            self.chip._standby = self.fade is not None and not self.blocked
            return level * table[0]
        part = level % 100
        level //= 100
        if part:
            return table[level] + (table[level + 1] - table[level]) * part // 100
        return table[level]

    def rescale(self) -> "list[int]":
        """The chip's output at each whole percent, every one at least a hardware step above the last."""
        chip = self.chip
        chip._prepare()
        least = floor = chip._floor
        full = chip._full
        table = [full] * 101
        to_int = int
        for percent in range(100):
            output = floor + to_int((full - floor) * self.curve(percent) + 0.5)
            output = least if output < least else output
            if output < full:
                table[percent] = output
            least = output + chip._grain
        self.table = table
        return table

    def _tick(self, now: int) -> bool:
        if self.busy:
            return True
        # After six days without a tick, the last poll seems to lie ahead.
        if self.alarm or not -_POLL_MS < ticks_diff(now, self.supervisor.polled_at) < _POLL_MS:
            self.poll()
            if self.supervisor.unsent:
                self.tell()
        level = self.target if self.fade is None else self.fade.level(now)
        if level < 0:
            self.fade = None
            self.shown = -1
            level = self.target
        self.level = level
        gliding = self.limits is not None and self.limits.moving
        if gliding:
            self.shown = -1
            self.limits.glide(level)  # type: ignore[union-attr]
        if self.shown != level:
            self.show()
        return gliding or self.alarm or self.shown < 0 or self.fade is not None

    def poll(self) -> None:
        supervisor = self.supervisor
        now: Any = ticks_ms()  # not the tick's, which a poll by clear_faults() may have passed
        engine.wraps += now < engine.polled_at
        engine.polled_at = supervisor.polled_at = now
        self.alarm = False
        seen = self.sense()
        if seen or supervisor.faults or supervisor.tries or self.blocked or self.chip._mishap or self.limits:
            self.react(now, seen)

    def sense(self) -> int:
        try:
            self.busy = True
            return self.chip._sense()
        finally:
            self.busy = False

    def react(self, now: int, seen: int) -> None:
        chip = self.chip
        supervisor = self.supervisor
        if chip._mishap:
            self.shown = -1
            supervisor.record(chip._mishap)
            chip._mishap = ""
        warning = (seen | supervisor.faults) & supervisor.derate_on
        if warning and not self.limits:
            from ._limits import Limits

            self.limits = Limits(0, 100, None, None)
        if self.limits:
            seen |= self.limits.poll(now, self.level, warning)
        if seen != supervisor.faults:
            self.shown = -1
        if supervisor.review(now, seen):
            self.shown = -1
            chip._locked(chip._restart)
        if self.blocked != (supervisor.blocking() > 0):
            self.shown = -1
            self.blocked = not self.blocked
            self.touched = True
        if self.shown < 0:
            self.show()  # before the user's callback, which may take its time

    def tell(self) -> None:
        """Pass on the new events. Those that the user's callback causes wait for the next tick."""
        supervisor = self.supervisor
        if self.chip._shorted and engine.saver:
            engine.saver.write(False)  # now, or the next boot would close the supply switch unasked
        for event in supervisor.log[-supervisor.unsent :]:
            supervisor.unsent -= 1
            if self.light.on_event:
                self.alarm = True  # keeps the ticks fast, as it may command a light that has had this one
                try:
                    self.light.on_event(dict(event))
                except Exception as error:
                    engine.complain(error)
