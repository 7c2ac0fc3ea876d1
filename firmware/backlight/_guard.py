"""The firmware's one defence against callbacks, Ctrl-C and threads.

MicroPython runs a callback, or raises Ctrl-C, at any jump and in any sleep, and an rp2's second core runs
at any time. Three rules keep a light right:

1. Whatever touches a chip runs inside that chip's Guard, which lets in one caller and turns the rest away.
2. A command only records what is wanted, with no jump between its stores, and then asks for a step. If the
   step is turned away or cut short, the light stays due, and whoever has the guard or the next tick takes it.
3. A driver marks its state unknown before it touches the hardware, and leaves that state by way of dark.

Actions on the way to dark are bound once and kept, because binding a method takes heap.
"""

from _thread import allocate_lock, get_ident
from micropython import const
from time import sleep_ms

if False:
    from ._types import Any, Callable

_UNKNOWN = const(-1)

ident: "Callable[[], int]" = get_ident
if ident() >> 30:  # a C6's is too large to need no heap

    def ident() -> int:
        try:
            return get_ident()  # type: ignore[no-any-return]
        except MemoryError:
            return _UNKNOWN


class _NoTurn:
    holder, give = 0, int  # a call that does nothing


class Guard:
    def __init__(self) -> None:
        lock = allocate_lock()
        self.take, self.give, self.holder = lock.acquire, lock.release, 0
        # Chosen by whether the lock was had. An `if` is a jump, where Ctrl-C would leave it locked for good.
        self.turns = (_NoTurn, self)

    def run(self, action: "Callable[[], object]") -> bool:
        """Run `action` unless another is running, and say whether it ran."""
        turn: Any = self.turns[self.take(False)]  # inside the try, this would put the frame on the heap
        try:
            turn.holder = ident()
            if turn is self:
                action()
        finally:
            turn.holder = 0
            turn.give()
        return turn is self

    def run_in_turn(self, action: "Callable[[], object]") -> bool:
        """The same, but wait for another thread."""
        while not self.run(action):
            if self.is_mine():
                return False
            sleep_ms(1)
        return True

    def is_mine(self) -> bool:
        """Whether the caller has interrupted an action, which then cannot end before the caller does."""
        holder, me = self.holder, ident()
        return holder != 0 and (holder == me or min(holder, me) == _UNKNOWN)
