"""Joins the GPIO pads to wires.

rp2040py's pads do not read back their own output, take every write of an input for an edge, have the wrong
reset value and change unannounced at a reset. All four are put right here.
"""

from functools import partial
from typing import Any

from rp2040py.gpio_pin import GPIOPinState

from ..clock import Clock
from ..wire import HIGH, LOW, Pulses, Signal, Wire
from .pwm import Pwm

_GPIOS = range(30)
_FUNCTION_PWM = 4
_PAD_AT_RESET = 0x56  # input enabled, 4 mA, pulled down, Schmitt trigger (datasheet 2.19.6.3)
_IO_BANK = 0x40014
_PAD_BANK = 0x4001C
_GPIO_IN = 0x004
_DRIVEN = {GPIOPinState.LOW: LOW, GPIOPinState.HIGH: HIGH}


class Pads:
    """A pad's weak pull decides only what the MCU reads. A chip sees an undriven pin as floating."""

    def __init__(self, chip: Any, clock: Clock) -> None:
        self.wires = [Wire(clock, f"GP{gpio}") for gpio in _GPIOS]
        self._pins = chip.gpio
        self._driven: list[Signal] = [None for _ in _GPIOS]
        self._sensed: list[bool | None] = [None for _ in _GPIOS]
        self._held_low: set[int] = set()
        self._pwm = Pwm(chip, clock, self._drive)
        for gpio in _GPIOS:
            self._pins[gpio].add_listener(lambda *_, gpio=gpio: self._drive(gpio))
            self.wires[gpio].listen(partial(self._sense, gpio))
        self._follow(chip.peripherals[_IO_BANK], first=0, stride=8)
        self._follow(chip.peripherals[_PAD_BANK], first=4, stride=4)
        self._sample_pwm_when_read(chip.sio)

    def reset(self) -> None:
        self._pwm.reset()
        for gpio in _GPIOS:
            self._pins[gpio].pad_value = _PAD_AT_RESET
            self._sensed[gpio] = None
            self._drive(gpio)

    def function(self, gpio: int) -> int:
        return int(self._pins[gpio].function_select)

    def hold_low(self, gpio: int, low: bool) -> None:
        """Another device pulls an open-drain net low, or lets it go."""
        (self._held_low.add if low else self._held_low.discard)(gpio)
        self._drive(gpio)

    def _drive(self, gpio: int) -> None:
        signal: Signal
        if gpio in self._held_low:
            signal = LOW
        elif self.function(gpio) == _FUNCTION_PWM:
            signal = self._pwm.output(gpio)
        else:
            signal = _DRIVEN.get(self._pins[gpio].value)
        # An input must not undo what a chip drives onto the wire.
        if signal != self._driven[gpio]:
            self._driven[gpio] = signal
            self.wires[gpio].drive(signal)
        self._sense(gpio)

    def _sense(self, gpio: int) -> None:
        pin = self._pins[gpio]
        level = self.wires[gpio].level()
        if level is None:
            level = pin.pullup_enabled or (not pin.pulldown_enabled and bool(self._sensed[gpio]))
        if level != self._sensed[gpio]:
            self._sensed[gpio] = level
            pin.set_input_value(level)

    def _follow(self, bank: Any, first: int, stride: int) -> None:
        """A new function or pull can change a pin while rp2040py sees no change."""
        write = bank.write_uint32

        def write_uint32(offset: int, value: int) -> None:
            write(offset, value)
            if (gpio := (offset - first) // stride) in _GPIOS:
                self._drive(gpio)

        bank.write_uint32 = write_uint32

    def _sample_pwm_when_read(self, sio: Any) -> None:
        read = sio.read_uint32

        def read_uint32(offset: int) -> Any:
            if offset == _GPIO_IN:
                for gpio, wire in enumerate(self.wires):
                    if isinstance(wire.signal, Pulses):
                        self._sense(gpio)
            return read(offset)

        sio.read_uint32 = read_uint32
