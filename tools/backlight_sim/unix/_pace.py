"""The board's thread, its lock and its pace against the wall clock.

Board time passes only while the REPL is idle, while code sleeps, and by what the simulated MCU charges for
a call. The wall clock says when to take the next step and never how long anything took, so a slow host
makes a slow board and not a different one.
"""

import contextlib
import os
import select
import threading
import time

from ..clock import MS, SECOND, Clock
from ._serial_port import SerialPort

_STEP_NS = 10 * MS
_MOST_LAG_NS = 250 * MS  # more than this is written off, rather than raced through


class PowerOff(BaseException):
    """Ends the board's thread."""


class HardReset(BaseException):
    """The reset button, `machine.reset()` or the watchdog."""


class Pace:
    def __init__(
        self, clock: Clock, port: SerialPort, lock: threading.Condition, follow_wall_clock: bool
    ) -> None:
        self._lock = lock  # the board's thread lets go of it only in `wait`
        self.hurry_until = 0  # board time up to which the wall clock is ignored
        self._clock = clock
        self._port = port
        self._follow_wall_clock = follow_wall_clock
        self._wall_at_zero = time.monotonic_ns() - clock.now
        self._pending: type[BaseException] | None = None
        self._woken, self._wake = os.pipe()
        os.set_blocking(self._wake, False)

    @property
    def interrupted(self) -> bool:
        """Whether the board's thread has yet to raise what `wake` gave it."""
        return self._pending is not None

    def wake(self, to_raise: type[BaseException] | None = None) -> None:
        """From another thread, with the lock held."""
        if to_raise and self._pending is not PowerOff:
            self._pending = to_raise
        with contextlib.suppress(BlockingIOError):
            os.write(self._wake, b".")

    def wait(self, seconds: float, *fds: int) -> None:
        """Let other threads in and serve the port, until something happens."""
        port = [] if self._port.fd is None else [self._port.fd]
        writing = port if self._port.has_backlog else []
        self._lock.notify_all()
        self._lock.release()
        try:
            readable = select.select([self._woken, *port, *fds], writing, [], seconds)[0]
        except OSError:
            readable = []  # another thread pulled the cable just now
        finally:
            self._lock.acquire()
        if self._woken in readable:
            os.read(self._woken, 4096)
        if self._pending:
            pending, self._pending = self._pending, None
            raise pending
        self._port.send()
        if self._port.fd in readable:
            self._port.receive()

    def next_step(self, busy: bool) -> int:
        """Wait if need be, and return the ns that may pass now. `busy`: code is waiting for them."""
        self.wait(0 if self._due(busy) else _STEP_NS / SECOND)
        return self._due(busy)

    def _due(self, busy: bool) -> int:
        now = self._clock.now
        if now < self.hurry_until:
            self._wall_at_zero = time.monotonic_ns() - now
            return min(self.hurry_until - now, _STEP_NS)
        if not self._follow_wall_clock:
            return _STEP_NS if busy else 0
        lag = time.monotonic_ns() - self._wall_at_zero - now
        self._wall_at_zero += lag - min(max(lag, -_STEP_NS), _MOST_LAG_NS)
        return _STEP_NS if lag >= (0 if busy else _STEP_NS) else 0

    def close(self) -> None:
        os.close(self._woken)
        os.close(self._wake)
