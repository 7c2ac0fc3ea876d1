import pytest

from backlight_sim import Bench, Reboot
from backlight_sim.clock import MS


def ticking(bench, callback=None, period=10):
    """A running timer, and the times in ms at which it has called back."""
    times = []

    def tick(_):
        times.append(bench.clock.now // MS)
        if callback:
            callback()

    return bench.machine.Timer(-1 if bench.mcu == "rp2040" else 0, period=period, callback=tick), times


def test_callbacks_run_in_sleep_ms_but_not_in_sleep_us():
    bench = Bench()
    _timer, times = ticking(bench)
    bench.load("time").sleep_ms(25)
    bench.load("time").sleep_us(12_000)
    assert times == [10, 20, 37]


def test_a_callback_lands_between_foreground_accesses():
    bench = Bench()
    _timer, times = ticking(bench, period=1)
    pin = bench.machine.Pin(2)
    for _ in range(600):
        pin.value()
    assert times == [1, 2]


def test_callbacks_never_nest_and_a_full_queue_drops_ticks():
    bench = Bench()
    naps = [205]
    _timer, times = ticking(bench, lambda: naps and bench.load("time").sleep_ms(naps.pop()))
    bench.run(219)
    assert times == [10] + [215] * 8


def test_a_callback_slower_than_its_timer_does_not_hang_the_bench():
    bench = Bench()
    _timer, times = ticking(bench, lambda: bench.load("time").sleep_ms(15))
    bench.run(100)
    assert 6 <= len(times) <= 20


@pytest.mark.parametrize(("error", "problems"), [(ZeroDivisionError, 2), (KeyboardInterrupt, 0)])
def test_a_callbacks_exception_is_printed_and_recorded(error, problems):
    def fail():
        raise error

    bench = Bench()
    _timer, _ = ticking(bench, fail)
    bench.run(25)
    assert [type(raised) for raised in bench.callback_errors] == [error, error]
    assert error.__name__ in bench.printed
    assert len(bench.problems()) == problems


@pytest.mark.parametrize(("mcu", "survives"), [("rp2040", False), ("esp32", True)])
def test_the_collector_takes_an_unreferenced_virtual_timer(mcu, survives):
    bench = Bench(mcu=mcu)
    times = ticking(bench)[1]
    bench.run(15)
    assert bool(times) is survives


def test_timer_ids_by_port_and_release():
    old = Bench(mcu="esp32", micropython=(1, 24)).machine.Timer
    assert old(-1) is old(3)
    newest = Bench(mcu="esp32", micropython=(1, 29)).machine.Timer
    assert newest(-1) is not newest(-1)
    for mcu, number in [("esp32", -1), ("esp32c3", 2), ("rp2040", 0)]:
        with pytest.raises(ValueError, match="Timer"):
            Bench(mcu=mcu, micropython=(1, 25)).machine.Timer(number)


def test_hard_is_not_portable():
    Bench(micropython=(1, 26)).machine.Timer(period=1, hard=False)
    with pytest.raises(TypeError):
        Bench(micropython=(1, 24)).machine.Timer(period=1, hard=False)
    with pytest.raises(ValueError, match="hard"):
        Bench(mcu="esp32").machine.Timer(0, period=1, hard=True)


def test_one_shot_deinit_and_soft_reset():
    bench = Bench(mcu="esp32")
    calls = []
    bench.machine.Timer(1, mode=bench.machine.Timer.ONE_SHOT, period=5, callback=calls.append)
    bench.machine.Timer(2, period=5, callback=calls.append).deinit()
    _timer, times = ticking(bench)
    bench.run(15)
    bench.soft_reset()
    bench.run(50)
    assert (len(calls), times) == (1, [10])


def test_ticks_can_be_landed_and_dropped():
    bench = Bench()
    _timer, times = ticking(bench)
    bench.run(3)
    bench.fire_timers()
    bench.drop_ticks(2)
    bench.run(40)
    assert times == [3, 30, 40]


def test_ticks_wrap_at_two_to_the_thirtieth():
    bench = Bench(ticks_ms=2**30 - 5)
    time = bench.load("time")
    before = time.ticks_ms()
    bench.run(12)
    assert (time.ticks_ms(), time.ticks_add(before, 12)) == (7, 7)
    assert (time.ticks_diff(7, before), time.ticks_diff(before, 7)) == (12, -12)
    with pytest.raises(OverflowError):
        time.ticks_add(0, 2**29)


def test_a_watchdog_outlives_a_soft_reset_and_bites_unless_fed():
    bench = Bench()
    bench.machine.Pin(2, bench.machine.Pin.OUT, value=1)
    watchdog = bench.machine.WDT(timeout=100)
    for _ in range(3):
        bench.run(90)
        watchdog.feed()
    bench.soft_reset()
    bench.run(99)
    assert (bench.reboots, bench.wire(2).level()) == (0, True)
    bench.run(500)
    assert (bench.reboots, bench.wire(2).level()) == (1, None)


def test_a_watchdog_unwinds_stuck_code():
    with pytest.raises(Reboot, match="watchdog"):
        Bench().exec("import machine, time\nmachine.WDT(timeout=50)\nwhile True: time.sleep_ms(1)")
