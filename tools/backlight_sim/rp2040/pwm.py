"""The PWM block (RP2040 datasheet, 4.5), in place of rp2040py's.

rp2040py's holds a pin low until the first wrap, latches nothing while a slice is stopped, and costs three
Python calls a period. This one describes each output as `Pulses`. It knows the one mode that MicroPython
uses: free-running and not phase-correct, without interrupts.
"""

import math
from collections.abc import Callable
from typing import Any

from rp2040py.peripherals.peripheral import BasePeripheral

from ..clock import Alarm, Clock
from ..wire import HIGH, LOW, Pulses, Steady
from .processor import CYCLE_NS

_BASE = 0x40050
_CSR, _DIV, _CTR, _CC, _TOP = range(5)
_SLICE_BYTES = 20
_ENABLE = 0x01
_INVERT_A = 0x04
_KNOWN_MODES = 0x0D


class _Slice:
    def __init__(self, clock: Clock, changed: Callable[[], None]) -> None:
        self._clock = clock
        self._changed = changed
        self._wrap: Alarm | None = None
        self.reset()

    def reset(self) -> None:
        self._cancel_wrap()
        self._registers = [0, 0x10, 0, 0, 0xFFFF]
        self._cc, self._top = 0, 0xFFFF  # the copies that the counter is compared with
        self._origin = 0.0  # when the running counter was 0
        self.outputs: list[Steady | Pulses] = [LOW, LOW]

    def read(self, register: int) -> int:
        return int(self._count()) if register == _CTR else self._registers[register]

    def write(self, register: int, value: int) -> None:
        if register == _CSR and value & ~_KNOWN_MODES:
            raise NotImplementedError(f"PWM mode {value:#x} is not emulated")
        if value == self.read(register):
            return
        if register in (_CC, _TOP) and self._running:
            self._registers[register] = value
            self._await_wrap()
            return

        count = value if register == _CTR else self._count()
        was_running = self._running
        self._registers[_CTR] = int(count)
        self._registers[register] = value
        self._cancel_wrap()
        if self._running:
            self._origin = self._clock.now - count * self._tick_ns
            self._show()
            self._await_wrap()
            return
        self._latch()
        if was_running:
            self.outputs = [self._frozen(output) for output in self.outputs]
            self._changed()

    @property
    def _running(self) -> bool:
        return bool(self._registers[_CSR] & _ENABLE)

    @property
    def _tick_ns(self) -> float:
        sixteenths = self._registers[_DIV] & 0xFFF
        return (sixteenths if sixteenths >= 16 else sixteenths + 4096) * CYCLE_NS / 16

    def _count(self) -> float:
        if not self._running:
            return self._registers[_CTR]
        ticks = (self._clock.now - self._origin) / self._tick_ns
        return ticks if self._overrun else ticks % (self._top + 1)

    @property
    def _overrun(self) -> bool:
        """Started beyond TOP, the counter runs on to the end of its 16 bits."""
        return self._registers[_CTR] > self._top

    def _await_wrap(self) -> None:
        pending = (self._cc, self._top) != (self._registers[_CC], self._registers[_TOP])
        if self._wrap is None and (pending or self._overrun):
            ticks = (0x10000 if self._overrun else self._top + 1) - self._count()
            # Rounded down, so that no sliver of the old waveform's next pulse gets out.
            self._wrap = self._clock.after(math.floor(ticks * self._tick_ns), self._wrapped)

    def _cancel_wrap(self) -> None:
        if self._wrap:
            self._wrap.cancel()
        self._wrap = None

    def _wrapped(self) -> None:
        self._wrap = None
        self._origin = self._clock.now
        self._registers[_CTR] = 0
        self._latch()
        self._show()

    def _latch(self) -> None:
        self._cc, self._top = self._registers[_CC], self._registers[_TOP]

    def _show(self) -> None:
        self.outputs = [self._waveform(0), self._waveform(1)]
        self._changed()

    def _waveform(self, channel: int) -> Steady | Pulses:
        compare = self._cc >> 16 * channel & 0xFFFF
        inverted = bool(self._registers[_CSR] & _INVERT_A << channel)
        if self._overrun or not 0 < compare <= self._top:
            high = compare > max(self._top, self._registers[_CTR])
            return HIGH if high != inverted else LOW
        period = (self._top + 1) * self._tick_ns
        # A fractional divider alternates between two widths. The shorter is the one that breaks a minimum.
        width = compare * self._tick_ns // CYCLE_NS * CYCLE_NS
        if inverted:
            return Pulses(period, period - width, self._origin + width)
        return Pulses(period, width, self._origin)

    def _frozen(self, output: Steady | Pulses) -> Steady:
        if isinstance(output, Steady):
            return output
        return HIGH if (self._clock.now - output.origin_ns) % output.period_ns < output.high_ns else LOW


class Pwm(BasePeripheral):
    def __init__(self, chip: Any, clock: Clock, changed: Callable[[int], None]) -> None:
        """`changed(gpio)` is called for each pin whose waveform may have changed."""
        super().__init__(chip, "PWM")
        self._changed = changed
        self._slices = [_Slice(clock, self._announcer(index)) for index in range(8)]
        chip.peripherals[_BASE] = self

    def output(self, gpio: int) -> Steady | Pulses:
        return self._slices[gpio >> 1 & 7].outputs[gpio & 1]

    def reset(self) -> None:
        for pwm_slice in self._slices:
            pwm_slice.reset()

    def read_uint32(self, offset: int) -> int:
        pwm_slice, register = self._register(offset)
        return pwm_slice.read(register)

    def write_uint32(self, offset: int, value: int) -> None:
        pwm_slice, register = self._register(offset)
        pwm_slice.write(register, value & (0xFFFFFFFF if register == _CC else 0xFFFF))

    def _register(self, offset: int) -> tuple[_Slice, int]:
        index, rest = divmod(offset, _SLICE_BYTES)
        if index >= len(self._slices):
            raise NotImplementedError(f"PWM register {offset:#x} is not emulated")
        return self._slices[index], rest // 4

    def _announcer(self, index: int) -> Callable[[], None]:
        def announce() -> None:
            for gpio in range(30):
                if gpio >> 1 & 7 == index:
                    self._changed(gpio)

        return announce
