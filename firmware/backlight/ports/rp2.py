"""PWM and pulse trains on the RP2040."""

from time import sleep_us

import machine
import rp2
from machine import PWM, Pin
from micropython import const

from .._checks import ConfigError

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

DUTY_FULL = const(65535)
DAC_GPIOS = ()

_TOP_MAX = const(65534)
_PROGRAM_US = const(12)  # the instructions around a train

_programs: "dict[tuple[int, int], Any]" = {}  # kept, so that PIO memory holds each only once


def pwm_timing(hz: int) -> "tuple[int, float]":
    """Ticks in a period and nanoseconds in a tick, as machine.PWM will choose them."""
    clock: Any = machine.freq()
    sixteenths = 16
    if (clock + hz // 2) // hz >= _TOP_MAX:
        sixteenths = -(-16 * clock // (_TOP_MAX * hz))
    return (16 * clock + sixteenths * hz // 2) // (sixteenths * hz), sixteenths * 62.5e6 / clock


def pwm_conflict(gpio: int, hz: int, others: "dict[int, int]") -> str:
    for other, other_hz in others.items():
        if other % 16 == gpio % 16:
            return "GP%d is the same PWM output as GP%d; move one of them" % (gpio, other)
        if other % 16 // 2 == gpio % 16 // 2 and other_hz != hz:
            return "GP%d at %d Hz shares a PWM slice with GP%d at %d Hz; move one of them" % (
                gpio,
                hz,
                other,
                other_hz,
            )
    return ""


def open_pwm(pin: Pin, hz: int, dark: bool) -> PWM:
    return PWM(pin, freq=hz, duty_u16=DUTY_FULL * dark)


def close_pwm(pwm: PWM, pin: Pin, dark: bool) -> None:
    # Not deinit(): that freezes the pin where it is, and stops the slice's other pin too.
    pin.init(Pin.OUT, value=dark)
    pwm.duty_u16(DUTY_FULL * dark)


def _assemble(low_us: int, high_us: int) -> "Any":
    from ._pio import train

    if (low_us, high_us) not in _programs:
        _programs[low_us, high_us] = train(low_us, high_us)
    return _programs[low_us, high_us]


class PulseTrain:
    """Short low pulses, timed by PIO so that no interrupt or collection can stretch one. Starts low."""

    def __init__(self, name: str, pin: Pin, low_us: int, high_us: int) -> None:
        self.pin = pin
        self.pulse_us = low_us + high_us
        pin.init(Pin.OUT, value=0)
        for index in range(7, -1, -1):  # from the top, as users' own programs start at 0
            try:
                self.machine = rp2.StateMachine(index)
                if not self.machine.active():
                    self.machine.init(_assemble(low_us, high_us), freq=1_000_000, set_base=pin)
                    self.machine.active(1)
                    return
            except (ValueError, OSError):  # claimed by a wireless driver, or no room for the program
                pass
        raise ConfigError("%s: no PIO state machine is free; release one" % name)

    def low(self) -> None:
        self.machine.put(0)

    def send(self, pulses: int, lead_us: int) -> None:
        """Go high, wait, pulse, and return when that is over."""
        self.machine.put(lead_us << 6 | pulses + 1)
        sleep_us(lead_us + pulses * self.pulse_us + _PROGRAM_US)

    def close(self) -> None:
        self.pin.init(Pin.OUT, value=0)
        self.machine.active(0)
