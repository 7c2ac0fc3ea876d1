"""Keeps one chip at the level that is wanted, whatever interrupts it.

Commands only change `level`; show() then brings the chip to it, and `shown` says how far that
got. So a tick can finish what Ctrl-C or a slow chip left undone. `chip._busy` keeps a tick off
the hardware while a foreground call is at it.
"""

from time import ticks_diff, ticks_ms

from micropython import const

from ._curve import tabulate
from ._engine import engine

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ._fade import Fade
    from ._limits import Limits
    from ._supervisor import Supervisor
    from .chips import Chip

_POLL_MS = const(150)
_FIRST_ON = const(2500)  # what on() gives when the light has never been lit


class Dimmer:
    def __init__(
        self, chip: "Chip", curve: "Callable[[int], float]", limits: "Limits", supervisor: "Supervisor"
    ) -> None:
        self.chip = chip
        self.curve = curve
        self.limits = limits
        self.supervisor = supervisor
        self.table: list[int] | None = None
        # Levels are hundredths of a percent.
        self.level = self.target = 0
        self.last = _FIRST_ON
        self.shown = -1
        self.fade: Fade | None = None
        self.touched = False  # there may be something new to save
        self.listener: Any = None

    def go(self, level: int, fade: "Fade | None") -> None:
        """Come to rest at `level`: at once, or by way of `fade`."""
        self.fade = None
        self.last = self.target or self.last
        self.target = level
        self.touched = True
        if fade:
            self.fade = fade
            engine.wake()
        else:
            self.level = level
            self.show()

    def show(self) -> None:
        chip = self.chip
        self.shown = -1
        if not chip._busy:
            level = self.level
            try:
                chip._busy = True
                if not chip._drive(self.output(level)):
                    self.shown = level
                    return
            finally:
                chip._busy = False
        engine.wake()

    def output(self, level: int) -> int:
        """A level, limited and curved, in the chip's units."""
        table = self.table or self.rescale()
        if self.limits.active:
            level = self.limits.apply(level)
        if level < 2:
            # An effect's dark moments are too short to shut the chip down in.
            self.chip._standby = bool(self.fade) and not self.limits.blocked
            return level * table[0]
        part = level % 100
        level //= 100
        if part:
            return table[level] + (table[level + 1] - table[level]) * part // 100
        return table[level]

    def rescale(self) -> "list[int]":
        chip = self.chip
        chip._prepare()
        self.table = table = tabulate(self.curve, chip._floor, chip._full, chip._grain)
        return table

    def wake(self) -> None:
        engine.wake()

    def close(self) -> None:
        """Leave the engine, and refuse every later command."""
        engine.remove(self)
        self.fade = None
        self.last = self.target or self.last
        self.level = self.target = self.shown = 0
        self.go = self.chip._refuse  # type: ignore[method-assign, assignment]

    def _tick(self, now: int) -> bool:
        chip = self.chip
        if chip._busy:
            return True
        if chip._alarm or ticks_diff(now, self.supervisor.polled_at) >= _POLL_MS:
            self.poll(now)
        if self.fade:
            level = self.fade.level(now)
            if level < 0:
                self.fade = None
                self.shown = -1
                level = self.target
            self.level = level
        else:
            self.level = self.target
        if self.limits.moving:
            self.shown = -1
            self.limits.glide(self.level)
        if self.shown != self.level:
            self.show()
        return bool(self.fade or self.limits.moving or self.shown < 0 or chip._alarm)

    def poll(self, now: "Any") -> None:
        chip = self.chip
        supervisor = self.supervisor
        if now < supervisor.polled_at:
            supervisor.wraps += 1
        supervisor.polled_at = now
        try:
            chip._busy = True
            chip._alarm = False
            seen = chip._sense()
        finally:
            chip._busy = False
        if seen or supervisor.faults or supervisor.tries or chip._mishap or self.limits.watching():
            self.react(now, seen)

    def react(self, now: int, seen: int) -> None:
        chip = self.chip
        supervisor = self.supervisor
        limits = self.limits
        if chip._mishap:
            self.shown = -1
            supervisor.record(chip._mishap)
            chip._mishap = ""
        seen |= limits.poll(now, self.level, (seen | supervisor.faults) & supervisor.derate_on)
        if seen != supervisor.faults:
            self.shown = -1
        if supervisor.review(now, seen):
            self.shown = -1
            chip._locked(chip._restart)
        if limits.blocked != bool(supervisor.blocking()):
            self.shown = -1
            limits.block(bool(supervisor.blocking()))
            self.touched = True
        if self.shown < 0:
            self.show()  # before the user's callback, which may take its time
        while supervisor.unsent:
            supervisor.unsent -= 1
            if self.listener:
                try:
                    self.listener(dict(supervisor.log[-1 - supervisor.unsent]))
                except Exception as error:
                    engine.complain(error)

    def clear_faults(self) -> None:
        chip = self.chip
        chip._alarm = True
        if self.supervisor.faults or chip._locked(chip._sense):
            self.shown = -1
            chip._locked(chip._restart)
            self.supervisor.clear()
            self.poll(ticks_ms())
        engine.wake()
