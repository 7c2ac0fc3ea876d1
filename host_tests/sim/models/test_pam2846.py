import pytest

from backlight_sim.clock import MS, US
from backlight_sim.wire import HIGH, LOW, Pulses
from host_tests.sim.models.rig import Rig


@pytest.fixture
def rig():
    rig = Rig("PAM2846", without=["pwmd"])
    rig.enable.drive(HIGH)
    rig.run(ms=1)
    yield rig
    assert rig.broken == []


@pytest.mark.parametrize("low_us", [0.5, 10])
def test_each_pulse_takes_off_a_32nd_and_the_32nd_wraps(rig, low_us):
    for count in range(1, 34):
        rig.ena_low(low_us, then_us=1000)
        assert rig.model.step == count % 32
        assert rig.model.current_ma() == pytest.approx(20 * (32 - count % 32) / 32)


def test_steps_can_come_as_a_description(rig):
    rig.enable.drive(Pulses(4 * US, 2 * US, rig.clock.now))
    rig.run(us=21)
    rig.enable.drive(HIGH)
    assert rig.model.step == 5


def test_shutdown_takes_200_us_and_resets_the_count(rig):
    rig.ena_low(times=16)
    rig.enable.drive(LOW)
    since = rig.clock.now
    rig.ena_low(us=300, then_us=100)
    assert rig.model.waveform(since, rig.clock.now) == [
        (since, 10),
        (since + 200 * US, 0),
        (since + 300 * US, 20),
    ]


def test_a_100_us_flash_shows_in_a_1_ms_window(rig):
    rig.ena_low(times=31)
    since = rig.clock.now
    rig.run(ms=50)
    rig.ena_low(then_us=100)
    rig.ena_low(times=31)
    rig.run(ms=50)
    assert rig.model.window_ns == MS
    assert rig.model.brightest_ma(since) > 20 * 0.1 + 0.625


def test_pwmd_is_lit_while_low_and_multiplies_the_step():
    rig = Rig("PAM2846", pwmd_active="low").start(0.99 * MS, MS)
    rig.ena_low(times=31)
    rig.run(ms=2)
    assert rig.model.current_ma() == pytest.approx(20 / 3200)
    assert rig.broken == []


@pytest.mark.parametrize("apart_ms", [0.3, 10, 20])
def test_blanking_pwmd_across_steps_is_not_pwm(apart_ms):
    rig = Rig("PAM2846").start(5 * MS)
    for _ in range(10):
        rig.dim.drive(LOW)
        rig.ena_low(times=31)
        rig.dim.drive(HIGH)
        rig.run(ms=apart_ms)
    assert (rig.broken, rig.model.window_ns) == ([], MS)


def test_thermal_shutdown_ends_30_degrees_lower_at_the_same_step(rig):
    rig.ena_low(times=16)
    for celsius, ma in [(149, 10), (150, 0), (121, 0), (120, 10)]:
        rig.model.heat(celsius)
        rig.run(ms=1)
        assert rig.model.current_ma() == ma


def test_an_open_string_does_not_latch(rig):
    rig.model.open_string(2)
    rig.run(ms=1)
    assert rig.strings_ma() == [20, 0, 20, 20, 20, 20]
    rig.model.repair()
    rig.run(ms=1)
    assert rig.model.current_ma(2) == 20


def test_a_brown_out_goes_back_to_full_current(rig):
    rig.ena_low(times=20)
    rig.model.brown_out()
    assert rig.model.peak_ma() == 20
