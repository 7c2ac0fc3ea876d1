"""The tick's pace, what the firmware says when it stops, and how errors with no caller are printed."""

from unittest.mock import Mock

import pytest

from backlight_sim.clock import MS

WARNING = "backlight: No tick has come"
COMMANDS = ["brightness = 5", "step(5)", "off()", "activity()", "maximum = 50"]


@pytest.fixture
def light(booted):
    light = booted("max20446b")
    light.set(40)
    return light


def sleep_ms(light):
    """The time to the next tick, up to 300, as a tick ends an rp2's light sleep."""
    began = light.now
    light.bench.machine.lightsleep(300)
    return round((light.now - began) / MS, -1)


def pace_ms(light):
    sleep_ms(light)
    return sleep_ms(light)


@pytest.mark.parametrize(("level", "command"), [*((40, each) for each in COMMANDS), (0, "blink()")])
def test_once_a_program_has_taken_the_timer_only_the_next_command_says_so(booted, level, command):
    light = booted("max20446c", "esp32")
    for count in 1, 2:
        light.set(level)
        light.bench.exec("import machine; machine.Timer(0).init(period=1000, callback=id)")
        light.run(1100)
        for _ in range(2):
            light.bench.exec("bl." + command)
            assert light.bench.printed.count(WARNING) == count
        with light.within(2):
            assert "Timer(0)" in light.bl.status()["warning"]
        light.backlight.use_timer(True)
        light.run(200)
        assert light.bl.status()["warning"] is None


def test_without_the_timer_status_warns_after_250_ms_and_no_command_waits_or_prints(light):
    light.backlight.use_timer(False)
    light.backlight.tick()
    light.run(240)
    assert light.bl.status()["warning"] is None
    light.run(20)
    with light.within(2):
        light.backlight.use_timer(False)
        assert "Call backlight.tick()" in light.bl.status()["warning"]
        light.bl.brightness = 5
        light.bl.fade(10)
    assert light.bench.printed == ""


def test_a_board_without_the_timer_counts_the_silence_from_each_start(wired):
    light = wired("max20446b")
    light.bench.config["timer"] = False
    light.boot()
    for _ in range(2):
        assert light.bench.exec("bl.status()['warning']") is None
        light.run(300)
        assert light.bench.exec("bl.on_event = print; bl.status()['warning']")
        light.bench.exec("backlight.stop(); backlight.start()")


def test_a_warning_that_there_was_no_heap_for_comes_with_the_next_command(booted):
    light = booted("max20446c", "esp32")
    light.bench.exec("import machine; machine.Timer(0).init(period=1000, callback=id)")
    light.run(300)
    console = light.bench.load("sys").stdout.buffer
    write, console.write = console.write, Mock(side_effect=MemoryError)
    light.bl.activity()
    console.write = write
    light.bl.activity()
    assert light.bench.printed.startswith(WARNING)


@pytest.mark.parametrize("ms", [570, 610])
def test_ticks_that_were_only_late_earn_no_warning(light, ms):
    light.bench.drop_ticks(10)
    light.run(ms)
    light.bench.drop_ticks(0)
    assert light.bl.status()["warning"] is None


def test_a_slow_on_event_is_not_told_that_the_ticks_have_stopped(light):
    light.bench.exec("import time; said = []")
    light.bench.exec("bl.on_event = lambda _: (time.sleep_ms(300), said.append(bl.status()['warning']))")
    light.model.boost_overvoltage()
    light.run(400)
    assert light.bench.exec("said") == [None]


@pytest.mark.parametrize("pause", ["backlight.stop()", "backlight.use_timer(False)"])
def test_the_timer_stops_when_it_is_told_to_and_starts_again_with_no_warning(light, pause):
    light.bench.exec("bl.on_event = print; " + pause)
    assert sleep_ms(light) == 300
    light.run(100)
    light.bench.exec("bl.activity(); backlight.start(); backlight.use_timer(True)")
    with light.within(5):
        light.bench.exec("bl.fade(10)")
    assert (light.bench.printed, pace_ms(light)) == ("", 10)


def test_an_error_is_printed_in_whole_lines_and_again_only_after_another(light):
    console, got = light.bench.load("sys").stdout.buffer, bytearray()
    console.write = got.extend
    errors = iter("aaba")
    light.bl.on_event = lambda _: int(next(errors))
    for change in [light.model.boost_overvoltage, light.model.repair] * 2:
        change()
        light.run(300)
    assert [line[-2:-1] for line in got.split(b"\r\n") if line.startswith(b"ValueError")] == [
        b"a",
        b"b",
        b"a",
    ]


def test_ctrl_c_in_on_event_ends_only_that_tick(light):
    light.bench.exec("def interrupt(_): raise KeyboardInterrupt\nbl.on_event = interrupt; bl.fade(100, 300)")
    light.model.boost_overvoltage()
    light.run(400)
    assert ([type(error) for error in light.bench.callback_errors], light.bl.brightness) == (
        [KeyboardInterrupt],
        100,
    )


@pytest.mark.parametrize("wait", ["bl.wait()", "import asyncio; asyncio.run(bl.settled())"])
def test_without_the_timer_a_wait_ticks_every_10_ms(light, wait):
    light.backlight.use_timer(False)
    light.bl.fade(90, 1000)
    before = light.bus.count
    light.bench.exec(wait)
    assert 85 < sum(not transfer.read for transfer in list(light.bus.transfers)[before:]) <= 101


def test_a_save_leaves_the_times_of_events_as_the_clock_has_them(booted):
    light = booted("max20446b", bench={"ticks_ms": 2**30 - 400})
    for level in range(1, 9):
        light.bench.exec(f"bl.brightness = {level}; bl.save()")
    for change in light.model.boost_overvoltage, light.model.repair:
        change()
        light.run(20)
        assert light.bl.events()[-1]["ms"] == pytest.approx(2**30 - 400 + light.now / MS - 10, abs=12)
        light.run(1000)


@pytest.mark.parametrize(
    ("command", "level"),
    [("bl.on_event = print", 20), ("bl.fade(15, 50)", 15), ("bl.off()", 0), ("pass", 10)],
)
def test_the_tick_slows_as_soon_as_nothing_moves(booted, command, level):
    light = booted("max20446b", at_boot=20, idle={"after_s": 1})
    light.run(160)
    light.bench.exec(command)
    light.wait_for(lambda: light.seen() == pytest.approx(level, abs=0.1), 2000)
    light.run(20)
    assert pace_ms(light) == 80


def test_an_event_between_the_wrap_and_the_next_tick_has_its_time(booted):
    light = booted("max20446b", at_boot=50, bench={"ticks_ms": 2**30 - 1000})
    light.model.iref_out_of_range()
    light.run(300)
    light.backlight.use_timer(False)
    light.run(1000)
    light.model.repair()
    light.bl.clear_faults()
    assert light.bl.events()[-1]["ms"] == pytest.approx(2**30 + 300, abs=20)


def test_two_polls_in_one_millisecond_are_no_wrap(booted):
    light = booted("max20446c", at_boot=50)
    light.settle()
    light.bench.exec("for _ in range(5): bl.chip.faults(); backlight.tick()")
    light.model.short_led(1)
    light.run(100)
    assert light.bl.events()[0]["ms"] < 300


def test_a_fade_after_a_save_keeps_time_and_the_chip_is_polled_no_more_often_for_it(light):
    light.bl.save()
    light.bl.fade(100, 1200)
    before = light.bus.count
    light.run(1000)
    assert light.bl.brightness == pytest.approx(90, abs=0.6)
    assert sum(bool(transfer.read) for transfer in list(light.bus.transfers)[before:]) in (6, 7)


def test_ticks_in_a_tight_loop_poll_the_chip_only_every_150_ms(light):
    light.bus.transfers.clear()
    began = light.now
    while light.now < began + 600 * MS:
        light.backlight.tick()
        light.run(0.05)
    assert len([each for each in light.bus.transfers if each.read]) == pytest.approx(4, abs=1)
