"""MicroPython's `time`."""

from ..clock import MS, SECOND, US
from .cpu import Cpu, access, whole

_PERIOD = 1 << 30
_MASK = _PERIOD - 1
_HALF = _PERIOD // 2


class Ticks:
    def __init__(self, cpu: Cpu, start_ms: int) -> None:
        self._cpu, self._start_ms = cpu, start_ms
        self.set_ms(start_ms)
        cpu.on_reset.append(self._reset)

    def set_ms(self, ms: int) -> None:
        self._zero_ns = self._cpu.clock.now - ms * MS

    def ticks_ms(self) -> int:
        return self._read() // MS & _MASK

    def ticks_us(self) -> int:
        return self._read() // US & _MASK

    def time(self) -> int:
        return self._read() // SECOND

    @staticmethod
    def ticks_diff(end: int, start: int) -> int:
        return (end - start + _HALF & _MASK) - _HALF

    @staticmethod
    def ticks_add(ticks: int, delta: int) -> int:
        if not -_HALF < delta < _HALF:
            raise OverflowError("ticks interval overflow")
        return ticks + delta & _MASK

    @access("sleep_ms")
    def sleep_ms(self, ms: int) -> None:
        self._cpu.idle(max(whole(ms), 0) * MS)

    @access("sleep_us", 7)
    def sleep_us(self, us: int) -> None:
        self._cpu.spend(max(whole(us), 0) * US)

    def sleep(self, seconds: float) -> None:
        self.sleep_ms(int(seconds * 1000))

    def _read(self) -> int:
        """Reading takes time, so that a loop that waits on the clock ends."""
        cpu = self._cpu
        if cpu.halted:
            raise cpu.halted.with_traceback(None)
        cpu.idle(2 * US)
        return cpu.clock.now - self._zero_ns

    def _reset(self, hard: bool) -> None:
        if hard:
            self.set_ms(self._start_ms)
