# The stubs describe the rp2's Pin, which has no `hold`.
# mypy: disable-error-code="call-arg"
"""PWM on the ESP32 family, where any pin can have any channel, and channels share a few timers."""

from machine import PWM, Pin
from micropython import const
from time import sleep_us

from . import NAME, PWM_BITS, PWM_CHANNELS, PWM_FREQUENCIES, RELEASE

DUTY_FULL = const(65536)

_CLOCK_HZ = const(80_000_000)
_DIVIDER_ERROR = 0.998  # the divider has 8 fraction bits, so a period can be 0.2 % short
_MOST_HZ_IN_1_24_0 = const(2441)  # it sizes 14 bits for 80 MHz, then runs the later chips from 40


def timing(hz: int) -> "tuple[int, float]":
    """Ticks in a period, and the fewest nanoseconds that a tick can last."""
    steps = 1 << PWM_BITS
    while steps * hz > _CLOCK_HZ:
        steps >>= 1
    return steps, _DIVIDER_ERROR * 1e9 / (hz * steps)


def conflict(gpio: int, hz: int, others: "dict[int, int]") -> str:
    """Why this pin cannot have this frequency beside the `others`, or nothing."""
    if len(others) >= PWM_CHANNELS:
        return "this MCU has only %d PWM channels; use fewer outputs" % PWM_CHANNELS
    if len(set(others.values()) | {hz}) > PWM_FREQUENCIES:
        return "this MCU has only %d PWM timers; share a frequency with another light" % PWM_FREQUENCIES
    if RELEASE == (1, 24, 0) and NAME != "esp32" and hz > _MOST_HZ_IN_1_24_0:
        return "MicroPython 1.24.0 cannot make %d Hz on this MCU; install 1.24.1 or newer" % hz
    return ""


def attach(pin: Pin, hz: int, dark: bool) -> PWM:
    if not dark and RELEASE >= (1, 26):
        pin.init(hold=False)  # in case detach() was cut short
        return PWM(pin, freq=hz, duty_u16=0)
    # A channel starts low, or before 1.26 at 50 %, so hold the pad until its own duty has come.
    pin.init(Pin.OUT, value=dark, hold=True)
    try:
        pwm = PWM(pin, freq=hz, duty_u16=65535 * dark)
        sleep_us(2_000_000 // hz + 200)
    finally:
        pin.init(hold=False)
    return pwm


def detach(pwm: PWM, pin: Pin, dark: bool, period_us: int) -> None:
    pin.init(Pin.OUT, value=dark, hold=True)  # older builds take the pin back, and low, as they stop
    try:
        if NAME == "esp32":
            # From 1.29 a write spins until the one before it has latched, which a stopped timer never does.
            sleep_us(period_us)
        pwm.deinit()
    finally:
        pin.init(Pin.OUT, value=dark, hold=False)
