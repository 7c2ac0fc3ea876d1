"""Puts asyncio on board time."""

import sys

# asyncio's C part stamps a task that is ready now with the host's clock. Board time is set far beyond
# that clock, so such a task is always due.
_FAR_MS = 1 << 50


def modules(board_time: object) -> dict:
    """asyncio, imported while `time` is still the unix port's own."""
    try:
        from asyncio import core
    except ImportError:
        return {}
    poll = core.IOQueue.wait_io_event
    now = _FAR_MS

    def ticks() -> int:
        nonlocal now
        now += (board_time.ticks_ms() - now) % (1 << 30)  # the board's ticks wrap; these must not
        return now

    def wait(queue: object, ms: int) -> None:
        """Sleep in short steps, as a callback may set a flag. The loop asks again unless `ms` is -1."""
        while True:
            board_time.sleep_ms(min(ms, 5) if ms >= 0 else 5)
            poll(queue, 0)
            if ms >= 0 or core._task_queue.peek():
                return

    core.ticks = ticks
    core.IOQueue.wait_io_event = wait
    return {name: module for name, module in sys.modules.items() if name.startswith("asyncio")}
