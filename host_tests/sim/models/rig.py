"""One model on its wires, driven with no MCU and no firmware."""

import math
import random
from types import SimpleNamespace

from backlight_sim.clock import MS, Clock
from backlight_sim.models import MODELS
from backlight_sim.wire import HIGH, LOW, Pulses, Wire

# For each chip: its enable pin, its dimming pin, its other pins, and resistors.
CHIPS = {
    "MAX20446B": ("en", "dim", ("fltb", "fsen"), {}),
    "MAX20446C": ("en", "dim", ("fltb",), {"r_iset": 18_700, "r_set": "vcc"}),
    "MAX20056B": ("en", "dim", ("flt", "psen"), {"r_iset": 15_000}),
    "PAM2846": ("ena", "pwmd", (), {"r_iset": 11_400, "pwmd_active": "high"}),
    "MAP3622": ("power", "pwm1", ("flt",), {"r_cs": 1.65}),
}
ISET, IMODE, SETTING, DISABLE, MASK, DIAG = 0x02, 0x03, 0x12, 0x13, 0x1E, 0x1F
LIT_100_MA = 0x3B  # ISET: ENA, PSEN and 100 mA


class Pwm:
    """A PWM peripheral, which takes new settings as a period ends. With `edges` it sends jittery edges."""

    def __init__(self, wire, edges):
        self.wire, self.clock, self.edges = wire, wire.clock, edges
        self.period = self.origin = self.high = self.alarm = None
        self.random = random.Random(1)

    def set(self, high_ns, period_ns=None):
        start = self.clock.now
        if self.period:
            start += (self.origin - start) % self.period
        self.origin, self.period, self.high = start, period_ns or self.period or 5 * MS, high_ns
        if self.alarm:
            self.alarm.cancel()
        self.alarm = self.clock.at(math.ceil(start), lambda: self._cycle(start))

    def _cycle(self, start):
        if not 0 < self.high < self.period:
            self.wire.drive(HIGH if self.high else LOW)
        elif not self.edges:
            self.wire.drive(Pulses(self.period, self.high, start))
        else:
            following = start + self.period
            self.wire.drive(HIGH)
            self.clock.at(round(start + self.high) + self.random.randint(-1, 1), lambda: self.wire.drive(LOW))
            self.alarm = self.clock.at(
                round(following) + self.random.randint(0, 1), lambda: self._cycle(following)
            )


class Rig:
    def __init__(self, chip, edges=False, wires=(), without=(), **parts):
        enable, dim, others, resistors = CHIPS[chip]
        self.chip, self.edges, self.clock = chip, edges, Clock()
        pulls = {enable: LOW, dim: LOW, "flt": HIGH, "fltb": HIGH}
        pins = {
            n: Wire(self.clock, n, pulls.get(n)) for n in (enable, dim, *others, *wires) if n not in without
        }
        self.pins = SimpleNamespace(**pins)
        self.enable, self.dim = pins.get(enable), pins.get(dim)
        self.pwm = self.dim and Pwm(self.dim, edges)
        self.model = MODELS[chip](self.clock, **pins, **(resistors | parts))

    def run(self, ms=0, us=0, ns=0):
        self.clock.advance(round(ms * MS + us * 1000 + ns))

    def start(self, high_ns=MS, period_ns=5 * MS):
        """Light up through the dimming pin, and wait out every start-up stage."""
        self.pwm.set(high_ns, period_ns)
        self.run(ms=40.5)
        self.enable.drive(HIGH)
        if self.chip == "MAX20446B":
            self.run(ms=2)
            self.write(SETTING, 0x13)
            self.write(ISET, LIT_100_MA)
        self.run(ms=550)
        return self

    def start_i2c(self, counts, imode=0, iset=LIT_100_MA, setting=0x13, disable=0, wait_ms=400):
        self.enable.drive(HIGH)
        self.run(ms=2)
        self.write(SETTING, setting, disable)
        self.on_times(counts)
        self.write(IMODE, imode)
        self.write(ISET, iset)
        self.run(ms=wait_ms)
        return self

    def cycle_enable(self):
        self.enable.drive(LOW)
        self.run(ms=1)
        self.enable.drive(HIGH)

    def ena_low(self, us=2, then_us=2, times=1):
        for _ in range(times):
            self.enable.drive(LOW)
            self.run(us=us)
            self.enable.drive(HIGH)
            self.run(us=then_us)

    def write(self, register, *data):
        acked = self.model.i2c_start(self.model.address, False)
        for byte in (register, *data):
            self.model.i2c_write(byte)
        self.model.i2c_stop()
        return acked

    def read(self, register, count=1):
        assert self.model.i2c_start(self.model.address, False)
        self.model.i2c_write(register)
        self.model.i2c_start(self.model.address, True)
        data = [self.model.i2c_read() for _ in range(count)]
        self.model.i2c_stop()
        return data if count > 1 else data[0]

    def on_times(self, counts):
        counts = [counts] * 6 if isinstance(counts, int) else counts
        data = []
        for group in (counts[:4], counts[4:]):
            for count in group:
                data += count >> 10, count >> 2 & 0xFF
            data.append(sum((count & 3) << 2 * place for place, count in enumerate(group)))
        self.write(0x04, *data)

    @property
    def broken(self):
        return [violation.rule for violation in self.model.violations]

    @property
    def flagged(self):
        """Whether the fault pin shows a fault."""
        pin = getattr(self.pins, "flt", None) or self.pins.fltb
        return pin.level() == (self.chip == "MAP3622")

    def strings_ma(self):
        return [self.model.current_ma(n + 1) for n in range(self.model.strings)]
