"""The simulated rp2 `machine` against MicroPython's own: the same code on both, and the same at the pins."""

import itertools
import textwrap

import pytest

from backlight_sim import Bench
from backlight_sim.clock import MS, US
from backlight_sim.rp2040 import Pico
from backlight_sim.wire import HIGH, LOW, Pulses

pytestmark = pytest.mark.rp2040

CYCLE_NS = 8
PRELUDE = """
import json, machine, rp2, time
from machine import ADC, I2C, PWM, Pin, SoftI2C, Timer
def outcome(action):
    try:
        return repr(action())
    except OSError as error:
        return 'OSError %d' % error.args[0]
    except Exception as error:
        return '%s: %s' % (type(error).__name__, error)
"""


class Real:
    def __init__(self):
        self.board = Pico()
        self.board.boot()
        self.exec(PRELUDE)
        self.wire, self.clock, self.run = self.board.wire, self.board.clock, self.board.run

    def exec(self, code):
        return self.board.exec(code)

    def attach(self, target):
        self.board.bus(4, 5).targets.append(target)

    def soft_reset(self):
        self.board.soft_reset()
        self.board.boot()
        self.exec(PRELUDE)


class Simulated:
    def __init__(self, release):
        self.board = Bench(mcu="rp2040", micropython=release)
        self.exec(PRELUDE)
        self.wire, self.clock, self.run = self.board.wire, self.board.clock, self.board.run

    def exec(self, code):
        self.board.printed = ""
        self.board.exec(textwrap.dedent(code))
        return self.board.printed

    def attach(self, target):
        self.exec("I2C(0, sda=Pin(4), scl=Pin(5))")
        self.board.bus(0).attach(target)

    def soft_reset(self):
        self.board.soft_reset()
        self.exec(PRELUDE)


@pytest.fixture
def both(image):
    real = Real()
    return real, Simulated(tuple(real.board.eval("__import__('sys').implementation.version[:2]")))


def outcomes(mcu, expressions):
    return {text: mcu.exec(f"print(outcome(lambda: {text}))").strip() for text in expressions}


def assert_same(real, simulated):
    differing = [key for key in real if real[key] != simulated[key]]
    assert not differing, "\n".join(
        f"{key}: real {real[key]}, simulated {simulated[key]}" for key in differing
    )


def shape(signal):
    return (signal.period_ns, signal.high_ns) if isinstance(signal, Pulses) else signal


def record(mcu, gpio):
    seen, wire = [], mcu.wire(gpio)
    wire.listen(lambda: seen.append((mcu.clock.now, wire.signal)))
    return seen


@pytest.mark.parametrize("hz", [100, 200, 1000, 3000, 50_000])
def test_pwm_widths_and_periods(both, hz):
    duties = [f"duty_u16({n})" for n in (0, 1, 7, 33, 12345, 65534, 65535)]
    duties += [f"duty_ns({n})" for n in (500, 10_000, 20_000_000)]
    real, simulated = both
    for mcu in both:
        mcu.exec(f"p = PWM(Pin(2), freq={hz}, duty_u16=0)")
    for duty in duties:
        code = f"p.{duty}; time.sleep_ms(11); print(p.freq(), p.duty_u16(), p.duty_ns())"
        assert simulated.exec(code) == real.exec(code), duty
        expected = shape(real.wire(2).signal)
        if isinstance(expected, tuple):
            expected = pytest.approx(expected, abs=CYCLE_NS)
        assert shape(simulated.wire(2).signal) == expected, duty


def test_pwm_pins_that_share_a_slice_or_an_output(both):
    def shapes(mcu):
        mcu.exec("""
            PWM(Pin(2), freq=200, duty_u16=16384)
            PWM(Pin(3), freq=1000, duty_u16=32768, invert=True)
            PWM(Pin(4), freq=200, duty_u16=16384)
            PWM(Pin(20), freq=200, duty_u16=49152)
            time.sleep_ms(20)
        """)
        return [value for gpio in (2, 3, 4, 20) for value in shape(mcu.wire(gpio).signal)]

    real, simulated = map(shapes, both)
    assert simulated == pytest.approx(real, abs=CYCLE_NS)


def test_deinit_freezes_both_pins_of_the_slice_where_they_are(both):
    for mcu in both:
        mcu.exec("""
            def stop_after(gpio, ms):
                other = PWM(Pin(gpio + 1), freq=100, duty_u16=49152)
                p = PWM(Pin(gpio), freq=100, duty_u16=16384)
                time.sleep_ms(10 + ms)
                p.deinit()
            stop_after(0, 1); stop_after(2, 5); stop_after(4, 8)
        """)
        mcu.run(20)
        assert [mcu.wire(gpio).signal for gpio in range(6)] == [HIGH, HIGH, LOW, HIGH, LOW, LOW]


def test_a_soft_reset_freezes_slices_0_to_3_and_keeps_other_pins(both):
    def after_reset(mcu):
        mcu.exec("""
            for gpio in range(0, 16, 2):
                PWM(Pin(gpio), freq=100, duty_u16=65000 if gpio % 4 else 7)
            Pin(16, Pin.OUT, value=1)
            Pin(17, Pin.OUT, value=0)
            @rp2.asm_pio(set_init=rp2.PIO.OUT_HIGH)
            def idle():
                pull()
            rp2.StateMachine(0, idle, freq=1_000_000, set_base=Pin(18)).active(1)
            Timer(period=5, callback=lambda _: Pin(17).value(time.ticks_ms() > 5000))
            time.sleep_ms(1)
        """)
        mcu.soft_reset()
        mcu.run(6000)
        signals = [mcu.wire(gpio).signal for gpio in (*range(0, 16, 2), 16, 17, 18)]
        return ["running" if isinstance(signal, Pulses) else signal for signal in signals]

    real, simulated = map(after_reset, both)
    assert real == [LOW, HIGH, LOW, HIGH, *["running"] * 4, HIGH, LOW, HIGH]
    assert simulated == real


def test_a_stopped_slice_resumes_from_where_it_froze(both):
    def first_wrap_ms(mcu):
        mcu.exec("""
            p = PWM(Pin(2), freq=100, duty_u16=60000)
            time.sleep_ms(6)
            p.deinit()
            Pin(2, Pin.OUT, value=0)
        """)
        seen = record(mcu, 2)
        mcu.exec("PWM(Pin(2), freq=100, duty_u16=1000); time.sleep_ms(20)")
        started, pulses = seen[0][0], seen[-1][1]
        assert [shape(signal) for _, signal in seen] == [shape(pulses)] * len(seen)
        return (pulses.origin_ns - started) % pulses.period_ns / MS

    real, simulated = map(first_wrap_ms, both)
    assert simulated == pytest.approx(real, abs=1)


def test_reprs_readings_and_refusals(both):
    expressions = [
        "Pin(2)",
        "Pin(2, Pin.OUT)",
        "Pin(2, Pin.OUT, value=1).value()",
        "Pin(2, Pin.IN)",
        "Pin(3, Pin.IN, Pin.PULL_UP)",
        "Pin(3).value()",
        "Pin(3, Pin.IN, Pin.PULL_DOWN).value()",
        "Pin(6, Pin.OPEN_DRAIN)",
        "Pin(25, Pin.OUT)",
        "Pin(3) is Pin(3)",
        "Pin(30)",
        "Pin(-1)",
        "PWM(Pin(8), freq=200, duty_u16=0)",
        "Pin(8)",
        "PWM(Pin(10)).freq()",
        "PWM(Pin(8), freq=7, duty_u16=0)",
        "PWM(Pin(8), freq=200, duty_u16=0).duty_u16(0.5)",
        "I2C(2)",
        "I2C(0, sda=Pin(2), scl=Pin(5))",
        "I2C(0, sda=Pin(4), scl=Pin(7))",
        "ADC(Pin(5))",
        "Timer(0)",
        "machine.WDT(timeout=9000)",
        "machine.freq()",
        "hasattr(machine, 'DAC')",
        "rp2.StateMachine(8)",
        "time.ticks_add(0, -1)",
        "time.ticks_diff(1, time.ticks_add(0, -1))",
        "__import__('sys').platform",
        "__import__('sys').implementation._machine",
    ]
    assert_same(*(outcomes(mcu, expressions) for mcu in both))


class Echo:
    """A chip at 0x63 that refuses the byte 0xEE, and logs what it sees."""

    def __init__(self):
        self.log = []

    def i2c_start(self, address, read):
        if address == 0x63:
            self.log.append("read" if read else "write")
        return address == 0x63

    def i2c_write(self, byte):
        self.log.append(byte)
        return byte != 0xEE

    def i2c_read(self):
        self.log.append("byte")
        return 0xA5

    def i2c_stop(self):
        if self.log and self.log[-1] != "stop":
            self.log.append("stop")


@pytest.mark.parametrize("bus", ["I2C(0, ", "SoftI2C("])
def test_i2c_transfers_and_errors(both, bus):
    expressions = [
        r"i2c.writeto_mem(0x63, 4, b'\x01\x02')",
        "i2c.readfrom_mem(0x63, 7, 2)",
        "i2c.readfrom_mem_into(0x63, 7, bytearray(3))",
        r"i2c.writeto_mem(0x61, 4, b'\x01')",
        "i2c.readfrom_mem_into(0x61, 0, bytearray(1))",
        r"i2c.writeto_mem(0x63, 4, b'\xee\x02')",
        r"i2c.writeto_mem(0x63, 0xee, b'\x02')",
        "i2c.scan()",
    ]

    def run(mcu):
        mcu.attach(chip := Echo())
        mcu.exec(f"i2c = {bus}sda=Pin(4), scl=Pin(5), freq=400_000)")
        return outcomes(mcu, expressions) | {"seen by the chip": chip.log}

    assert_same(*map(run, both))


def test_a_pio_pulse_train(both):
    def edges(mcu):
        mcu.exec("""
            @rp2.asm_pio(set_init=rp2.PIO.OUT_HIGH)
            def train():
                pull()
                mov(x, osr)
                label("pulse")
                set(pins, 0)[1]
                set(pins, 1)[1]
                jmp(x_dec, "pulse")
            sm = rp2.StateMachine(0, train, freq=1_000_000, set_base=Pin(13))
            sm.active(1)
        """)
        seen = record(mcu, 13)
        mcu.exec("sm.put(30); sm.put(2); time.sleep_ms(2)")
        assert [signal for _, signal in seen] == [LOW, HIGH] * 34
        return [later - earlier for (earlier, _), (later, _) in itertools.pairwise(seen)]

    real, simulated = map(edges, both)
    assert real[:2] == [2 * US, 3 * US]
    assert simulated == real


def test_timers_and_pin_interrupts(both):
    def calls(mcu):
        mcu.wire(7).drive(HIGH)
        mcu.exec("""
            calls = []
            Pin(7, Pin.IN).irq(lambda pin: calls.append('fell'), Pin.IRQ_FALLING)
            once = Timer(mode=Timer.ONE_SHOT, period=30, callback=lambda _: calls.append('once'))
            every = Timer(period=20, callback=lambda _: calls.append('tick'))
        """)
        for level in (LOW, HIGH, LOW):
            mcu.run(22)
            mcu.wire(7).drive(level)
        mcu.run(3)
        return mcu.exec("print(calls)")

    real, simulated = map(calls, both)
    assert real == "['tick', 'fell', 'once', 'tick', 'tick', 'fell']\n"
    assert simulated == real
