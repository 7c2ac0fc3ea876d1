"""The one tick that moves and watches every light, and how it prints without waiting for a PC."""

import select
import sys
from io import StringIO
from micropython import const, stack_use
from time import sleep_ms, ticks_diff, ticks_ms

from ._guard import Guard

if False:
    from ._types import Any, Callable

_FAST_MS = const(10)  # while something moves
_IDLE_MS = const(80)
_POLL_MS = const(150)  # with the idle pace, this bounds how long a fault can go unseen
_SILENT_MS = const(250)
_TICKS_MASK = const(0x3FFFFFFF)
_PATIENCE_MS = const(3)  # a PC that reads makes room in every USB frame of 1 ms
_STALLED_MS = const(100)

_console = select.poll()
_console.register(sys.stdout, select.POLLOUT)


def write(data: bytes) -> bool:
    """Whether all of it went out, with no line ends changed. What finds no room is dropped.

    USB tells only whether it has room for one byte, and waits 500 ms for each write that does not fit.
    An ESP32 always claims to have room, so there the first such wait ends the write.
    """
    for index in range(len(data)):
        began = ticks_ms()
        if not _console.poll(_PATIENCE_MS):
            return False
        sys.stdout.buffer.write(data[index : index + 1])
        if ticks_diff(ticks_ms(), began) > _STALLED_MS:
            return False
    return True


class _Complaints:
    """Prints an error that has no caller to go to, once. An `except` would put its frame on the heap."""

    _last, __enter__ = "", int  # a call that does nothing, and quickly
    overruns = 0  # of the stack; a few are not worth a word, as the next tick will seldom have one too

    def __exit__(self, kind: object, error: "BaseException | None", _traceback: object) -> bool:
        return error is not None and isinstance(error, Exception) and self.tell(error, kind is RuntimeError)

    def tell(self, error: Exception, out_of_stack: bool = False) -> bool:
        try:
            self.overruns += out_of_stack
            if (self.overruns > 50 or not out_of_stack) and repr(error) != self._last:
                self._last, text = repr(error), StringIO()
                sys.print_exception(error, text)
                write(text.getvalue().replace("\n", "\r\n").encode())
        except MemoryError:
            pass
        return True


class Scheduler:
    timer: "Any"  # the package supplies a machine.Timer or its like,
    deepest: int  # and the most bytes of stack in use that leave room for a tick

    def __init__(self) -> None:
        self.guard, self._pacing = Guard(), Guard()
        self.automatic = True
        self.feed: Callable[[], object] = int  # a watchdog's, once there is one
        self._paused_ms = self._wraps = 0
        self.now = self._polled_at = self._counted_at = self.time()  # `now` is the time of the last tick
        # A place that falls vacant holds None, as shortening a list can take heap.
        self._tasks: list[Any] = []
        self._pollers: list[Any] = []
        self._period_ms = 0  # the timer's; 0 is stopped
        self._wanted_ms = _FAST_MS
        self._needs_timer = self._alarmed = self._silent = False
        self._guarded, self._tick_now, self._pace_now = self.guard.run, self._tick, self._pace
        self._on_timer, self._move = self._on_timer, self._move  # type: ignore[method-assign]

    def add(self, member: object) -> None:
        """Call its `tick(now)` at every tick, where True asks for the next one in 10 ms, or else its
        `poll(now)` every 150 ms or so and after an alarm. The timer runs only while something polls.
        """
        self._replace(member, None, member)

    def remove(self, member: object) -> None:
        self._replace(member, member, None)

    def keep_fed(self, feed: "Callable[[], object]") -> None:
        """Call `feed` at each poll from now on, even with no light."""
        self.feed = feed
        self._start_afresh(self.automatic)

    def use_timer(self, wanted: bool) -> None:
        """Asking for a timer that has fallen silent takes it back."""
        if bool(wanted) != self.automatic or (wanted and self.warning()):
            self._start_afresh(False)
            self.now = self.time()
            self._start_afresh(bool(wanted))

    def wake(self) -> None:
        """Have the next tick come within 10 ms."""
        self._wanted_ms = _FAST_MS
        if self._period_ms != _FAST_MS:
            self._keep_pace()

    def alarm(self) -> None:
        """Have the next tick come within 10 ms, and poll."""
        self._alarmed = True
        self.wake()

    def tick(self, _timer: object = None) -> None:
        """A tick that lands inside another is dropped."""
        self._guarded(self._tick_now)

    def tick_if_due(self) -> None:
        """For a caller that waits, whether or not the timer runs, and even if the tick has called it."""
        overruns = complaints.overruns
        if not 0 <= ticks_diff(self.time(), self.now) < _FAST_MS:
            self._tick() if self.guard.is_mine() else self.tick()
        if complaints.overruns != overruns:
            raise RuntimeError("wait: calls are nested too deeply for a tick; wait further up")

    def pause_for(self, action: "Callable[[], object]") -> None:
        """Run `action` between two ticks, and leave its time out, so that fades do not jump."""
        began = self.time()

        def uncounted() -> None:
            action()
            self._paused_ms += ticks_diff(self.time(), began)

        if not self.guard.run_in_turn(uncounted):
            uncounted()
        self._alarmed = True  # or a loop of these would keep the polls, and so the watchdog, waiting
        self.tick()

    def time(self) -> int:
        """ticks_ms(), less the pauses."""
        return ticks_ms() - self._paused_ms & _TICKS_MASK  # type: ignore[operator]

    def wraps(self, ms: int) -> int:
        """How often ticks_ms() had wrapped when it read `ms`, just now."""
        return self._wraps + (ms < self._counted_at)

    def warning(self) -> "str | None":
        """What to do about ticks that have stopped coming, if they have."""
        if ticks_diff(self.time(), self.now) <= _SILENT_MS or self.guard.is_mine() or not any(self._pollers):
            return None
        if self.automatic and not self._silent:  # the MCU may only have been asleep, so give a tick its time
            self._silent = True
            self.wake()
            sleep_ms(2 * _FAST_MS)
            if not self._silent:
                return None
        if stack_use() > self.deepest:  # nor is there room for an import
            return "No tick can run while calls are nested this deeply."
        from ._words import no_tick

        return no_tick(self.automatic, getattr(self.timer, "number", -1))

    def check_timer(self) -> None:
        """After a command: say once that the timer has stopped."""
        try:
            warning = self.automatic and not self._silent and self.warning()
            if warning:
                write(("backlight: %s\r\n" % warning).encode())
        except MemoryError:  # the command itself has worked, and off() must not fail
            self._silent = False

    def _on_timer(self, _timer: object) -> None:
        """No tick runs on top of a deep call: an rp2's stack overruns the heap before MicroPython notices."""
        if stack_use() <= self.deepest:
            self._guarded(self._tick_now)
        elif not self.guard.holder:
            self.feed()

    def _tick(self) -> None:
        self.now = ticks_ms() - self._paused_ms & _TICKS_MASK  # type: ignore[operator]
        self._wanted_ms = _IDLE_MS
        if self._alarmed or (self.now - self._polled_at) & _TICKS_MASK >= _POLL_MS:
            self._poll()
        for task in self._tasks:
            if task is not None:
                self._move(task)
        if self._wanted_ms != self._period_ms:
            self._keep_pace()

    def _poll(self) -> None:
        self._alarmed = self._silent = False
        self._polled_at = self.now
        self.feed()
        ms = self.now + (self._paused_ms - _TICKS_MASK - 1) & _TICKS_MASK  # an order that stays a small int
        self._wraps += ms < self._counted_at
        self._counted_at = ms
        for poller in self._pollers:
            if poller is not None:
                self._ask(poller)

    def _move(self, task: "Any") -> None:
        with complaints:
            if task.tick(self.now):
                self._wanted_ms = _FAST_MS

    def _ask(self, poller: "Any") -> None:
        with complaints:
            poller.poll(self.now)

    def _keep_pace(self) -> None:
        while self._period_ms != self._wanted_ms * self._needs_timer and self._pacing.run(self._pace_now):
            pass

    def _pace(self) -> None:
        period_ms = self._wanted_ms * self._needs_timer
        self._period_ms = -1  # unknown, should Ctrl-C land here
        if period_ms:
            self.timer.init(period=period_ms, callback=self._on_timer)
        else:
            self.timer.deinit()
        self._period_ms = period_ms

    def _start_afresh(self, automatic: bool) -> None:
        self.automatic = automatic
        self._needs_timer = automatic and (any(self._pollers) or self.feed is not int)
        self._wanted_ms = _FAST_MS
        self._keep_pace()

    def _replace(self, member: object, old: object, new: object) -> None:
        if not any(self._pollers):
            self.now = self.time()
        places = self._tasks if hasattr(type(member), "tick") else self._pollers
        if old in places:
            places[places.index(old)] = new
        elif new:
            places.append(new)
        self._start_afresh(self.automatic)


complaints, scheduler = _Complaints(), Scheduler()
