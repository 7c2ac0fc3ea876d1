"""Runs in MicroPython: the ports' write paths and ways to dark, with the heap locked.

The virtual board's peripherals take heap themselves, so these stand-ins only note what they were last told.
Arguments: the firmware's folder, the chip's name and the minor release.
"""

import micropython
import sys

FIRMWARE, CHIP, MINOR = sys.argv[1:]
sys.path.append(FIRMWARE)


class Pin:
    OUT = 1

    def __init__(self, gpio):
        self.gpio, self.level = gpio, None

    def __repr__(self):
        return f"Pin({self.gpio})"

    def init(self, mode=None, pull=None, value=None, hold=None):
        self.level = self.level if value is None else value


class Peripheral:
    """PWM, DAC, ADC, Timer, RMT and StateMachine in one."""

    def __init__(self, *args, **kwargs):
        self.last = None

    def write(self, value=None, levels=None):
        self.last = value

    duty_u16 = put = write_pulses = active = deinit = write

    def init(self, program=None, period=None, callback=None, freq=None, set_base=None):
        self.last = period

    def wait_done(self, timeout):
        return True

    def read_u16(self):
        return 60_000

    def read_uv(self):
        return 3_000_000

    def value(self):
        return 0


class Module:
    def __init__(self, **members):
        for name, member in members.items():
            setattr(self, name, member)


kinds = dict.fromkeys(("PWM", "DAC", "ADC", "Timer", "RMT", "StateMachine"), Peripheral)
hardware = Module(Pin=Pin, freq=lambda: 125_000_000, **kinds)
hardware.PIO, hardware.asm_pio = Module(OUT_LOW=0, SHIFT_RIGHT=1), lambda **_: lambda program: program
sys.modules.update(
    {
        "machine": hardware,
        "esp32": hardware,
        "rp2": hardware,
        "os": Module(uname=lambda: Module(machine="A board with " + CHIP)),
        "sys": Module(
            platform="rp2" if CHIP.startswith("RP") else "esp32",
            implementation=Module(version=(1, int(MINOR), 0, "")),
        ),
        "backlight": Module(__path__=FIRMWARE + "/backlight"),  # the ports alone, with nothing above them
    }
)


def main():

    from backlight.ports.adc import Adc
    from backlight.ports.analog import Analog
    from backlight.ports.pwm import Pwm
    from backlight.ports.timer import SteadyTimer

    port = "rp2" if CHIP.startswith("RP") else "esp32"
    PulseTrain = __import__("backlight.ports._pulses_" + port, None, None, ("",)).PulseTrain
    dim, ena = Pin(2), Pin(4)
    pwm, train = Pwm("dim", dim, 100), PulseTrain("ena", ena, 2, 3)
    analogs = Analog("adim1", Pin(12), 1), Analog("adim2", Pin(25), 1)
    adc, timer = Adc(Peripheral()), SteadyTimer(0)
    train.send(0, 1000)  # RMT is opened on the way up from dark, which does take heap
    dim.level = ena.level = 1

    micropython.heap_lock()
    for _ in range(2):
        timer.init(period=10, callback=print)
        timer.init(period=80, callback=print)
        timer.deinit()
    for ticks in range(pwm.steps, -1, -1):
        pwm.write(ticks)
    train.send(31, 3)
    train.low()
    for index in range(2):
        analogs[index].write(255)
        analogs[index].close()
    reading = adc.read()
    pwm.close()
    train.close()
    micropython.heap_unlock()
    print(int(dim.level), ena.level, analogs[0].code, analogs[1].code, reading)


main()
