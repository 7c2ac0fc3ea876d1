"""Says when the file system is in the middle of a call, so that a save from the tick never lands in one.

littlefs is not reentrant, and an rp2 runs callbacks inside its flash driver. An ESP32 does not.
An exception between littlefs and the flash spoils its cache, and so loses the next write of any program.
"""

from _thread import get_ident
from micropython import const, schedule, stack_use
from time import ticks_diff, ticks_ms

from . import IS_RP2, STACK

if False:
    from .._types import Callable

_SAVE_BYTES = const(3200)
busy = False
_main = get_ident()
_other_core_at: "int | None" = None


def is_other_core() -> bool:
    return IS_RP2 and get_ident() != _main


def is_too_deep(spare: int = 0) -> bool:
    """Whether the stack lacks room for a save, and `spare` bytes more."""
    return stack_use() + _SAVE_BYTES + spare > STACK


def is_left_alone() -> bool:
    """Nothing locks files between an rp2's cores. The other is least likely to use them just after it has."""
    quiet_ms = -1 if _other_core_at is None else ticks_diff(ticks_ms(), _other_core_at)
    return not (0 <= quiet_ms < 100 or 300 < quiet_ms < 10_000)


class Errand:
    """An action that may use files. It runs on the main core, at the first chance that is safe."""

    def __init__(self, action: "Callable[[], object]") -> None:
        self._action, self._resume_now, self._queued = action, self._resume, False

    def run(self, spare: int = 0) -> None:
        if not (busy or is_other_core() or is_too_deep(spare)):
            self._action()
        elif not self._queued:  # a tick may never land outside a busy program's calls
            try:
                self._queued = True
                schedule(self._resume_now, None)
            except RuntimeError:  # the queue is full
                self._queued = False

    def _resume(self, _: None) -> None:
        global _main
        self._queued, _main = False, get_ident()  # in case the other core has imported this
        self.run()


def watch() -> None:
    """Mount the flash again through `Flash`, as the program then does if it remounts. No file may be open."""
    if IS_RP2 and rp2.Flash is not Flash:
        try:
            files = vfs.VfsLfs2(Flash(), progsize=256)  # type: ignore[abstract]
        except OSError:  # this build keeps its files some other way
            return
        vfs.umount("/")
        vfs.mount(files, "/")
        rp2.Flash = Flash  # type: ignore[misc]


if IS_RP2:
    import rp2
    import vfs

    class Flash(rp2.Flash):
        def __init__(self, **where: int) -> None:
            super().__init__(**where)
            self._read, write = super().readblocks, super().writeblocks
            self._writes = write, lambda block, data, _: write(block, data)  # without an offset, it erases

        def readblocks(self, block: int, data: bytearray, offset: int = 0) -> None:  # type: ignore[override]
            global busy, _other_core_at
            try:
                busy = True
                self._read(block, data, offset)  # before any jump, at which Ctrl-C could land
                if get_ident() != _main:
                    _other_core_at = ticks_ms()  # type: ignore[assignment]
            finally:
                busy = False

        def writeblocks(self, block: int, data: bytes, offset: int = -1) -> None:  # type: ignore[override]
            global busy
            try:
                busy = True
                self._writes[offset < 0](block, data, offset)
            finally:
                busy = False
