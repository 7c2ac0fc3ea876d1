"""PWM at the pin. The figures are those measured on MicroPython, or worked from its C source."""

import pytest

from backlight_sim import Bench
from backlight_sim.clock import MS
from backlight_sim.wire import HIGH, LOW, Pulses

ESP32S = ["esp32", "esp32s3", "esp32c3"]


def settled(bench, gpio):
    bench.run(12)
    return bench.wire(gpio).signal


def record(bench, gpio):
    signals, wire = [], bench.wire(gpio)
    wire.listen(lambda: signals.append(wire.signal))
    return signals


@pytest.mark.parametrize(("hz", "high_ns"), [(200, 536), (1000, 496)])
def test_rp2_rounds_to_the_nearest_tick(hz, high_ns):
    bench = Bench()
    pwm = bench.machine.PWM(2, freq=hz, duty_ns=500)
    signal = settled(bench, 2)
    assert signal.high_ns == pytest.approx(high_ns, abs=0.6)
    assert signal.period_ns == pytest.approx(1e9 / hz, rel=1e-4)
    assert (pwm.freq(), pwm.duty_ns()) == (hz, pytest.approx(high_ns, abs=1))


@pytest.mark.parametrize(
    ("mcu", "minor", "step_ns"),
    [
        ("esp32", 28, 76.3),
        ("esp32s3", 28, 610),
        ("esp32c3", 28, 610),
        ("esp32s3", 24, 305),
        ("esp32", 24, 76.3),
    ],
)
def test_esp32_truncates_so_a_short_pulse_can_vanish(mcu, minor, step_ns):
    bench = Bench(mcu=mcu, micropython=(1, minor))
    one_step = round(65536 * step_ns / 5e6)
    pwm = bench.machine.PWM(4, freq=200, duty_u16=2 * one_step - 1)
    assert settled(bench, 4).high_ns == pytest.approx(step_ns, rel=0.003)
    pwm.duty_u16(one_step - 1)
    assert settled(bench, 4) == LOW


def test_duty_beyond_the_period_is_clamped_on_rp2_and_raises_on_esp32():
    bench = Bench()
    bench.machine.PWM(4, freq=200).duty_ns(6 * MS)
    assert settled(bench, 4) == HIGH
    with pytest.raises(ValueError, match="duty_ns must be from 0 to 5000000"):
        Bench(mcu="esp32").machine.PWM(4, freq=200).duty_ns(6 * MS)


@pytest.mark.parametrize("mcu", ["rp2040", *ESP32S])
def test_a_new_duty_waits_for_the_end_of_the_period_and_only_the_last_counts(mcu):
    bench = Bench(mcu=mcu)
    pwm = bench.machine.PWM(4, freq=200, duty_u16=8192)
    old = settled(bench, 4)
    signals = record(bench, 4)
    pwm.duty_u16(60000)
    pwm.duty_u16(16384)
    assert signals == []
    bench.run(5)
    (new,) = signals
    assert new.high_ns == pytest.approx(2 * old.high_ns, rel=1e-3)
    periods = (new.origin_ns - old.origin_ns) / old.period_ns
    assert periods == pytest.approx(round(periods), abs=1e-6)


@pytest.mark.parametrize(("stop_ms", "frozen"), [(1, HIGH), (4, LOW)])
def test_rp2_deinit_freezes_both_pins_of_the_slice(stop_ms, frozen):
    bench = Bench()
    first, _ = (bench.machine.PWM(gpio, freq=200, duty_u16=32768) for gpio in (2, 3))
    bench.run(5 + stop_ms)
    first.deinit()
    assert (settled(bench, 2), settled(bench, 3)) == (frozen, frozen)


def test_a_stopped_rp2_slice_takes_a_duty_at_once():
    bench = Bench()
    pwm = bench.machine.PWM(2, freq=200, duty_u16=32768)
    bench.run(1)
    pwm.deinit()
    pwm.duty_u16(0)
    assert bench.wire(2).signal == LOW


def test_rp2_soft_reset_freezes_slices_0_to_3_and_leaves_the_rest_and_en():
    bench = Bench()
    bench.machine.Pin(20, bench.machine.Pin.OUT, value=1)
    for gpio in (7, 8):
        bench.machine.PWM(gpio, freq=200, duty_u16=32768)
    bench.run(1)
    bench.soft_reset()
    assert (settled(bench, 7), settled(bench, 20)) == (HIGH, HIGH)
    assert isinstance(settled(bench, 8), Pulses)
    bench.hard_reset()
    assert [settled(bench, gpio) for gpio in (7, 8, 20)] == [None] * 3


def test_rp2_pins_share_outputs_and_frequencies():
    bench = Bench()
    bench.machine.PWM(2, freq=200, duty_u16=1000)
    bench.machine.PWM(18, duty_u16=32768)
    bench.machine.PWM(3, freq=1000, duty_u16=100)
    assert settled(bench, 2) == settled(bench, 18)
    assert bench.wire(2).signal.period_ns == pytest.approx(MS, rel=1e-4)
    assert bench.wire(2).signal.high_ns == pytest.approx(MS / 2, rel=1e-4)


def test_rp2_waits_for_both_a_frequency_and_a_duty():
    bench = Bench()
    pwm = bench.machine.PWM(2, duty_u16=32768)
    assert not isinstance(settled(bench, 2), Pulses)
    with pytest.raises(ValueError, match="freq too small"):
        pwm.freq(7)
    pwm.freq(200)
    assert settled(bench, 2).high_ns == pytest.approx(2.5 * MS, rel=1e-4)


@pytest.mark.parametrize("mcu", ["rp2040", "esp32"])
def test_invert(mcu):
    bench = Bench(mcu=mcu)
    bench.machine.PWM(4, freq=1000, duty_u16=16384, invert=True)
    assert settled(bench, 4).high_ns == pytest.approx(0.75 * MS, rel=3e-3)


@pytest.mark.parametrize("minor", [24, 28])
def test_esp32_starts_at_5_khz_and_half(minor):
    bench = Bench(mcu="esp32", micropython=(1, minor))
    bench.machine.PWM(4)
    signal = settled(bench, 4)
    assert (signal.period_ns, signal.high_ns) == pytest.approx((200_000, 100_000), rel=2e-3)


@pytest.mark.parametrize(("minor", "blips"), [(24, True), (25, True), (26, False)])
def test_old_esp32_builds_blip_even_when_told_both(minor, blips):
    bench = Bench(mcu="esp32", micropython=(1, minor))
    bench.machine.PWM(4, freq=200, duty_u16=0)
    assert bench.wire(4).level() is blips
    assert settled(bench, 4) == LOW


def test_esp32_pad_hold_hides_the_blip():
    bench = Bench(mcu="esp32", micropython=(1, 24))
    pin = bench.machine.Pin(4, bench.machine.Pin.OUT, value=0, hold=True)
    signals = record(bench, 4)
    pwm = bench.machine.PWM(pin, freq=200, duty_u16=0)
    bench.run(6)
    pin.init(hold=False)
    assert signals == []
    pwm.duty_u16(100)
    assert isinstance(settled(bench, 4), Pulses)


@pytest.mark.parametrize(("minor", "steady"), [(24, False), (28, True)])
def test_esp32_reaches_a_steady_high_only_since_the_rewrite(minor, steady):
    bench = Bench(mcu="esp32", micropython=(1, minor))
    bench.machine.PWM(4, freq=200, duty_u16=65535)
    assert (settled(bench, 4) == HIGH) is steady


@pytest.mark.parametrize(("minor", "error"), [(24, ValueError), (28, RuntimeError)])
def test_esp32_timers_and_channels_run_out_and_come_back(minor, error):
    pwm = Bench(mcu="esp32c3", micropython=(1, minor)).machine.PWM
    outputs = [pwm(gpio, freq=200 + gpio) for gpio in range(4)]
    with pytest.raises(error, match="out of PWM timers:4"):
        pwm(4, freq=1000)
    pwm(4, freq=201), pwm(5, freq=201)
    with pytest.raises(error, match="out of PWM channels:6"):
        pwm(6, freq=201)
    outputs[0].deinit()
    assert pwm(6, freq=1000).freq() == pytest.approx(1000, abs=2)
    with pytest.raises(RuntimeError, match="inactive"):
        outputs[0].duty_u16(1)


@pytest.mark.parametrize("minor", [24, 28])
def test_esp32_stops_low_and_a_reused_channel_leaves_its_old_pin(minor):
    bench = Bench(mcu="esp32", micropython=(1, minor))
    bench.machine.PWM(4, freq=200, duty_u16=60000).deinit()
    bench.machine.PWM(5, freq=200, duty_u16=60000)
    assert settled(bench, 4) == LOW
    bench.soft_reset()
    assert settled(bench, 5) == LOW


@pytest.mark.parametrize(("mcu", "cpu_hz"), [("rp2040", 62_500_000), ("esp32", 40_000_000)])
def test_a_slower_cpu_clock_moves_the_pwm(mcu, cpu_hz):
    bench = Bench(mcu=mcu)
    bench.machine.PWM(4, freq=200, duty_u16=100)
    bench.machine.freq(cpu_hz)
    assert settled(bench, 4).period_ns == pytest.approx(10 * MS, rel=2e-3)


def test_light_sleep_pauses_the_pwm():
    bench = Bench()
    bench.machine.PWM(4, freq=200, duty_u16=32768)
    signals = record(bench, 4)
    bench.machine.lightsleep(100)
    assert signals[0] == HIGH
    assert signals[1].origin_ns == pytest.approx(100 * MS, rel=1e-3)
