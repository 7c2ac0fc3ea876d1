# ruff: noqa: F821
# mypy: disable-error-code="name-defined,untyped-decorator,call-overload"
"""Short low pulses from a PIO state machine, so that no interrupt or collection can stretch one."""

import rp2
from machine import Pin
from micropython import const
from time import sleep_us

from .._checks import ConfigError
from . import TRAINS, gpio_of

_PROGRAM_US = const(12)  # the instructions around a train
_PIO_GPIOS = const(32)  # to reach the RP2350B's other pins, a whole PIO block would have to move
_programs: "dict[tuple[int, int], rp2._PIO_ASM_Program]" = {}  # kept, so that PIO memory holds each only once


def _train(low_us: int, high_us: int) -> "rp2._PIO_ASM_Program":
    """At 1 MHz, in names that asm_pio supplies. A word is 0 to go low, or lead << 6 | pulses + 1."""
    if (low_us, high_us) in _programs:
        return _programs[low_us, high_us]

    @rp2.asm_pio(set_init=rp2.PIO.OUT_LOW, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
    def program() -> None:
        label("next")
        pull()
        out(x, 6)
        out(y, 26)
        jmp(x_dec, "high")
        set(pins, 0)
        jmp("next")
        label("high")
        set(pins, 1)
        label("lead")
        jmp(y_dec, "lead")
        jmp("count")
        label("pulse")
        set(pins, 0)[low_us - 1]
        set(pins, 1)[high_us - 2]
        label("count")
        jmp(x_dec, "pulse")

    _programs[low_us, high_us] = program
    return program


class PulseTrain:
    def __init__(self, name: str, pin: Pin, low_us: int, high_us: int) -> None:
        if gpio_of(pin) >= _PIO_GPIOS:
            raise ConfigError("%s: PIO does not reach this pin; use one below GP%d" % (name, _PIO_GPIOS))
        self._pin, self._pulse_us = pin, low_us + high_us
        pin.init(Pin.OUT, value=0)
        for index in range(TRAINS - 1, -1, -1):  # from the top, as users' own programs start at 0
            try:
                self._machine = rp2.StateMachine(index)
                if not self._machine.active():
                    self._machine.init(_train(low_us, high_us), freq=1_000_000, set_base=pin)
                    self._machine.active(1)
                    return
            except (ValueError, OSError):  # claimed by a wireless driver, or no room for the program
                pass
        raise ConfigError("%s: no PIO state machine is free; release one" % name)

    def low(self) -> None:
        self._machine.put(0)

    def send(self, pulses: int, lead_us: int) -> None:
        """Go high, wait, and make up to 31 pulses. It returns when they are over, with the pin high."""
        self._machine.put(lead_us << 6 | pulses + 1)
        sleep_us(lead_us + pulses * self._pulse_us + _PROGRAM_US)

    def close(self) -> None:
        self._pin.init(Pin.OUT, value=0)
        self._machine.active(0)
