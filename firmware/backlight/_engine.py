"""The one tick, and the timer that calls it: fast while something moves, slow otherwise."""

import sys
from time import ticks_diff, ticks_ms

from machine import Timer
from micropython import const

from . import ports

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_FAST_MS = const(10)
_IDLE_MS = const(160)  # a little over the supervisor's polling interval


class Engine:
    def __init__(self) -> None:
        # Each has _tick(now), true while it wants fast ticks. A tuple, as a callback may change it.
        self.tasks: tuple[Any, ...] = ()
        self.automatic = True
        self.timer_id = ports.TIMER_ID
        self.timer: Any = None  # kept here, or the collector may take it
        self.period = 0
        self.callback = self.tick
        self.complaint = ""
        self.stalled = False

    def add(self, task: "Any") -> None:
        self.tasks += (task,)
        self.pace(_FAST_MS)

    def remove(self, task: "Any") -> None:
        self.tasks = tuple(other for other in self.tasks if other is not task)
        self.pace(_FAST_MS)

    def wake(self) -> None:
        if self.period != _FAST_MS:
            self.pace(_FAST_MS)

    def pace(self, period: int) -> None:
        self.period = 0  # unknown, should Ctrl-C land here
        if self.automatic and self.tasks:
            if not self.timer:
                self.timer = Timer(self.timer_id)
            self.timer.init(mode=Timer.PERIODIC, period=period, callback=self.callback)
        elif self.timer:
            self.timer.deinit()
            self.timer = None
        self.period = period

    def tick(self, _timer: object = None) -> None:
        if self.stalled:
            return
        period = _IDLE_MS
        now = ticks_ms()
        for task in self.tasks:
            try:
                if task._tick(now):
                    period = _FAST_MS
            except Exception as error:
                self.complain(error)
        if period != self.period:
            self.pace(period)

    def stall(self, action: "Any", argument: object) -> None:
        """Run something slow with no tick inside it, and let fades go on from where they were."""
        began = ticks_ms()
        try:
            self.stalled = True
            action(argument)
            for task in self.tasks:
                if getattr(task, "fade", None):
                    task.fade.delay(ticks_diff(ticks_ms(), began))
        finally:
            self.stalled = False

    def complain(self, error: Exception) -> None:
        """Print an error that has no caller to go to, once however often it repeats."""
        if repr(error) != self.complaint:
            self.complaint = repr(error)
            sys.print_exception(error)


engine = Engine()
