"""backlight.serve(): the tick answers the PC on the console, while the user's program runs.

The PC opens a session with 0x1E, "#" and Ctrl-A, which earns a banner, and closes it with any byte that is
no part of a request. A request is 0x1E, "#", JSON and Ctrl-U, so an input() that gets it erases it again.
Its reply is a line of JSON in framed pieces, between which the program may print. backlightctl 0.2.0 sends
a bare Ctrl-A, ends a request with a carriage return, and gets 0x1E and the line, with no frames.

The REPL and input() read the same console, and a byte that has been read cannot be put back. They take
theirs at once, so we read only what has been left lying: in a session for a tick, and otherwise for longer
than an upload keeps the console full.
"""

import select
import sys
from micropython import const
from time import ticks_diff, ticks_ms

from ._requests import answer, carry_out
from ._tick import scheduler, write

if False:
    from ._types import Any

_COLD_MS = const(500)  # how long input must lie unread, outside a session
_WARM_MS = const(8)  # and in one: until the next tick
_SESSION_MS = const(5000)  # a PC that neither speaks nor reads for this long may have gone
_STALLED_MS = const(400)  # USB gives a write up after 500 ms, and the next piece would fare no better
_BYTES_PER_TICK = const(96)  # which a UART at 115,200 baud carries between two ticks
_LONGEST_REQUEST = const(256)

_CTRL_A = const(0x01)
_RETURN = const(0x0D)
_CTRL_U = const(0x15)
_START = const(0x1E)
_SPACE = const(0x20)

# Of the public members, these would release a light or hold up the tick.
_CLOSED = ("deinit", "on_event", "settled", "wait")

_server: "_Server | None" = None


def serve() -> None:
    """Start to answer, and return. A second call changes nothing."""
    global _server
    if not _server:
        __import__("backlight.chips._notes")  # an import from the tick could land in a file call
        if "backlight.chips.max20446b" in sys.modules:
            __import__("backlight.chips._max20446b_decode")
        _server = _Server()
        scheduler.add(_server)


def _stop() -> None:
    """For the PC, when it takes to the REPL."""
    global _server
    if _server:
        scheduler.remove(_server)
        _server = None


def _is_closed(member: str) -> bool:
    return "._" in "." + member or member.split(".")[-1] in _CLOSED


class _Server:
    def __init__(self) -> None:
        self._poll: Any = select.poll()
        self._poll.register(sys.stdin, select.POLLIN)
        self._byte = bytearray(1)
        self._request: bytearray | None = None  # the part that has come so far
        self._unsent, self._framed = b"", False
        self._heard_at: int | None = None  # when the PC last spoke or read, or None outside a session
        self._unread_since: int | None = None

    def tick(self, now: int) -> bool:
        if self._heard_at is not None and ticks_diff(now, self._heard_at) > _SESSION_MS:
            self._heard_at = self._request = None
            self._unsent = b""
        if not self._has_input():
            self._unread_since = None
        elif self._unread_since is None:
            self._unread_since = now
        elif ticks_diff(now, self._unread_since) >= (_COLD_MS if self._heard_at is None else _WARM_MS):
            request = self._read(now)
            if request:  # carried out from here, as a Pico's stack is short
                self._unsent = answer(request, carry_out, _is_closed).encode() + b"\r\n"
        if self._unsent:
            self._write(now)
        return self._heard_at is not None or self._unread_since is not None

    def _has_input(self) -> bool:
        for _ in self._poll.ipoll(0):  # unlike poll() or any(), this allocates nothing
            return True
        return False

    def _read(self, now: int) -> "bytes | None":
        """A request, once it is whole. Nothing is read while an answer is unsent, to keep their order."""
        for _ in range(0 if self._unsent else _BYTES_PER_TICK):
            sys.stdin.buffer.readinto(self._byte)
            byte, request = self._byte[0], self._request
            if byte in (_CTRL_U, _RETURN) and request:
                self._framed, self._heard_at = byte == _CTRL_U, now
                self._request = self._unread_since = None
                return bytes(request[1:]) or b" "
            if not (self._take(byte, now) and self._has_input()):
                self._unread_since = None
                break
        return None

    def _take(self, byte: int, now: int) -> bool:
        """Returns whether to read on in this tick."""
        request = self._request
        if request is not None and byte >= _SPACE and len(request) < _LONGEST_REQUEST:
            request.append(byte)
            return True
        self._request = None
        if byte == _START:
            self._request = bytearray()
        elif byte == _CTRL_A:
            self._framed = False
            self._unsent = b"backlight serve %d\r\n" % (2 if request else 1)
        else:
            # In a session, this means that somebody else has the console now: leave them the rest.
            was_in_session = self._heard_at is not None
            self._heard_at = None
            return not was_in_session
        self._heard_at = now
        return not self._unsent

    def _write(self, now: int) -> None:
        """Only the first byte looks for room: doing so for each would take a Pico 9 ms."""
        began, size = ticks_ms(), _BYTES_PER_TICK - 5 if self._framed else len(self._unsent)
        if write(b"\x1e"):
            piece, self._unsent = self._unsent[:size], self._unsent[size:]
            sys.stdout.buffer.write(b"\x1fbl" + piece + b"\x1f" if self._framed else piece)
            self._heard_at = now
        if ticks_diff(ticks_ms(), began) > _STALLED_MS:
            self._unsent = b""
