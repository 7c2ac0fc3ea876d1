"""What the firmware does when little of an rp2's stack is left. The emulator's tests check the sizes."""

import pytest

from backlight_sim.mcu.cpu import Reboot
from backlight_sim.wire import HIGH, LOW
from host_tests.firmware.checker.reports import saved
from host_tests.firmware.panels import turn
from host_tests.firmware.rigs import CONTROL_GPIOS, cie

CRAMPED = 4000  # bytes in use: a tick runs, but a command from inside it has no room for a MAX20446B's step
GPIOS = CONTROL_GPIOS["rp2040"]


def overflow_on_the_bus(name, _when):
    if name.startswith("I2C"):
        raise RuntimeError("maximum recursion depth exceeded")


def run_out_of_stack(light, ms):
    light.bench.on_access = overflow_on_the_bus
    light.run(ms)
    light.bench.on_access = None


def test_steps_that_run_out_of_stack_are_taken_again_and_reported_only_if_many_do(booted):
    light = booted("max20446b")
    light.set(40)
    light.bl.fade(100, 300)
    run_out_of_stack(light, 400)
    assert (light.bench.printed, light.settle()) == ("", pytest.approx(1))
    light.bl.pulse()
    run_out_of_stack(light, 3000)
    assert light.bench.printed.count("RuntimeError: maximum recursion") == 1


@pytest.fixture
def deep(wired):
    """Boots a watched light that is fading, and leaves its program with so many bytes of stack in use."""

    def boot(mcu, used, rig="max20446c"):
        light, now = wired(rig, mcu), [0]
        light.bench.load("micropython").stack_use = lambda: now[0]
        light.bench.config["watchdog_ms"] = 2000
        light.boot().set(40)
        light.bl.fade(100, 500)
        now[0] = used
        return light, now

    return boot


@pytest.mark.parametrize(
    ("mcu", "used", "waits"),
    [("rp2040", 4000, 0), ("rp2040", 4500, 1), ("rp2350", 8000, 0), ("rp2350", 8600, 1), ("esp32", 9000, 0)],
)
def test_no_tick_runs_on_a_deep_call_but_the_watchdog_is_fed(deep, mcu, used, waits):
    light, now = deep(mcu, used)
    light.run(5000)
    assert light.share() == pytest.approx(cie(40 if waits else 100), rel=0.01)
    now[0] = 0
    assert (light.bench.printed, light.settle()) == ("", pytest.approx(1))


def test_a_program_that_stays_deep_is_told_why_nothing_moves(deep):
    light, _ = deep("rp2040", 4500)
    light.run(500)
    assert "nested this deeply" in light.bl.status()["warning"]


def test_a_callback_that_hangs_on_a_deep_stack_still_lets_the_watchdog_bite(deep):
    light, _ = deep("rp2040", 4500)
    light.bench.exec("import time; bl.on_event = lambda _: time.sleep_ms(3000)")
    light.model.open_string(1)
    light.run(200)
    with pytest.raises(Reboot):
        light.bl.wait()


def tick_by_hand(light, ms):
    light.backlight.use_timer(False)
    for _ in range(ms // 10):
        light.backlight.tick()
        light.run(10)


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_cramped_callback_is_dark_when_off_returns(deep, by_hand):
    light, _ = deep("rp2040", CRAMPED, "max20446b")
    light.bl.wait()
    outputs = []
    light.bl.on_event = lambda _: (light.bl.off(), outputs.append(light.bl.chip.output))
    light.model.boost_overvoltage()
    tick_by_hand(light, 400) if by_hand else light.run(400)
    assert set(outputs) == {0}


def test_the_timer_calls_on_event_after_its_tick_where_commands_act_at_once(deep):
    light, _ = deep("rp2040", CRAMPED, "max20446b")
    light.bl.wait()
    light.bench.exec("def dip(_): bl.brightness = 5; bl.fade(100, 2000)\nbl.on_event = dip")
    light.model.boost_overvoltage()
    assert min(light.watch_brightness(400)) < 10


def test_wait_raises_in_place_of_hanging_if_its_ticks_run_out_of_stack(booted):
    light = booted("max20446b")
    light.bench.on_access = overflow_on_the_bus
    light.bl.on()
    with light.within(200), pytest.raises(RuntimeError, match="wait: calls are nested too deeply"):
        light.bl.wait()


@pytest.mark.parametrize(
    ("command", "share"),
    [("brightness = 50", cie(50)), ("fade(50, 50)", cie(50)), ("chip.current_ma = 50", 0.5)],
)
def test_a_cramped_callback_inside_a_tick_leaves_the_chip_to_the_next_one(deep, command, share):
    light, _ = deep("rp2040", CRAMPED, "max20446b")
    light.bl.wait()
    accesses = []
    light.bench.on_access = lambda name, _: accesses.append(name)

    def callback(_):
        accesses.clear()
        light.bench.exec(f"bl.on_event = None; bl.{command}")
        inside.extend(accesses)

    inside, light.bl.on_event = ["ran"], callback
    light.model.boost_overvoltage()
    tick_by_hand(light, 400)
    assert light.bl.on_event is None
    assert not [name for name in inside if name.startswith("I2C")]
    assert light.share() == pytest.approx(share, rel=0.01)


@pytest.mark.parametrize("first", [0, 20])
def test_a_cramped_knob_moves_the_light_while_it_is_being_turned(wired, first):
    light = wired("max20446b", controls={"knob": GPIOS["knob"]})
    light.bench.load("micropython").stack_use = lambda: CRAMPED
    turn(light, first, 0)
    light.boot()
    seen = [turn(light, percent, 10)[-1] for percent in range(first, first + 70)]
    assert seen[-1] > first + 45


def test_a_cramped_enable_line_still_darkens_within_20_ms(wired):
    light = wired("max20446b", controls={"enable": GPIOS["enable"]})
    light.bench.load("micropython").stack_use = lambda: CRAMPED
    light.bench.wire(GPIOS["enable"]).drive(HIGH)
    assert light.boot().set(50) > 0
    light.bench.wire(GPIOS["enable"]).drive(LOW)
    light.run(20)
    began = light.now
    light.run(50)
    assert light.model.brightest_ma(began) == 0


def test_a_cramped_callback_that_measures_a_starting_chip_returns(deep):
    light, _ = deep("rp2040", CRAMPED, "max20446b")
    light.bench.exec("""
        def measure(_):
            global result
            bl.on_event = None
            result = bl.chip.measure()
        bl.chip.fast_start = False
        bl.on_event = measure
    """)
    light.model.boost_overvoltage()
    tick_by_hand(light, 1500)
    assert "strings_ma" in light.bench.exec("result")


@pytest.mark.parametrize("command", ["bl.save()", "backlight.stop()"])
def test_a_save_from_too_deep_touches_no_file_until_the_program_comes_up(deep, command):
    light, now = deep("rp2040", 0)
    light.bench.exec("bl.brightness = 42")
    now[0] = 6000
    light.bench.exec(command)
    assert "/backlight.state" not in light.bench.files
    now[0] = 0
    light.run(5)
    assert saved(light.bench, "light")["level"] == 42


def test_a_save_that_runs_out_of_stack_takes_the_file_for_sound_and_is_made_again(booted):
    def overflow(name, _when):
        if name == "open":
            raise RuntimeError("maximum recursion depth exceeded")

    light = booted("max20446c")
    light.bench.exec("bl.brightness = 10; bl.save(); bl.brightness = 42")
    light.bench.on_access = overflow
    light.run(5500)
    light.bench.on_access = None
    light.run(5500)
    assert (saved(light.bench, "light")["level"], light.bench.printed) == (42, "")
