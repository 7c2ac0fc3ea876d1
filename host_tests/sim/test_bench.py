import gc
import json
import sys
import tracemalloc

import pytest

from backlight_sim import Bench
from backlight_sim.boot_file import boot_source
from backlight_sim.wire import HIGH, LOW

LIGHT = {"name": "center", "chip": "MAX20446C", "en": 8, "dim": 2, "fltb": 9, "r_iset": 18700, "r_set": 75000}
CONFIG = {"version": 1, "mcu": "rp2040", "lights": [LIGHT]}


def on_bus(name, address, **pins):
    return {"name": name, "chip": "MAX20446B", "i2c": 0, "sda": 4, "scl": 5, "address": address, **pins}


def test_the_board_has_its_pull_resistors():
    bench = Bench(CONFIG)
    assert [bench.wire(gpio).signal for gpio in (8, 9, 2)] == [LOW, HIGH, None]


def test_boot_gives_the_repl_its_lights_and_a_reset_takes_them():
    bench = Bench(CONFIG)
    light = bench.boot()["center"]
    bench.exec("bl.brightness = 100")
    bench.run(300)
    assert bench.models["center"].current_ma() == pytest.approx(bench.models["center"].full_ma)
    bench.soft_reset()
    assert bench.lights == {}
    assert bench.boot()["center"] is not light


def test_boot_py_is_filled_with_the_enable_first():
    no_enable = {"name": "laptop", "chip": "PAM2846", "pwmd": 14, "r_iset": 11300}
    assert boot_source(CONFIG | {"lights": [no_enable, LIGHT]}).splitlines()[2:5] == [
        "Pin(8, Pin.OUT, value=0)",
        '__import__("umachine").PWM(14).duty_u16(65535)',
        "Pin(14, Pin.OUT, value=1)",
    ]


def test_boot_keeps_a_damaged_file_and_writes_a_changed_configuration():
    bench = Bench(CONFIG)
    bench.files["/backlight.json"] = b"{"
    assert bench.boot() == {}
    bench.config["timer"] = False
    bench.hard_reset()
    assert list(bench.boot()) == ["center"]
    assert json.loads(bench.files["/backlight.json"])["timer"] is False


def test_a_board_that_its_watchdog_resets_boots_again():
    bench = Bench(CONFIG | {"watchdog_ms": 2000})
    light = bench.boot()["center"]
    bench.drop_ticks(10**6)
    bench.run(5000)
    assert bench.reboots == 1
    assert bench.lights["center"] is not light


def test_two_chips_share_a_bus_each_at_its_address():
    bench = Bench({"version": 1, "lights": [on_bus("left", 0x63), on_bus("right", 0x67)]})
    bench.run(5)
    assert bench.machine.I2C(0, sda=4, scl=5).scan() == [0x63, 0x67]
    assert bench.bus("left") is bench.bus("right") is bench.bus(0)


def test_each_bench_has_its_own_firmware_and_only_a_boards_modules():
    first, second = Bench(), Bench(mcu="esp32")
    assert first.load("backlight") is not second.load("backlight")
    assert not {"backlight", "machine"} & set(sys.modules)
    for name in ("typing", "dataclasses", "enum", "__future__", "rp2"):
        with pytest.raises(ImportError, match=f"no module named '{name}'"):
            second.exec(f"import {name}")


def test_a_users_modules_import_from_the_boards_files():
    bench = Bench()
    bench.files["/lib/app/__init__.py"] = b"from . import night"
    bench.files["/lib/app/night.py"] = b"def level() -> NeverEvaluated:\n    return 5"
    assert bench.exec("import app\nprint('level', end=' ')\napp.night.level()") == 5
    assert bench.printed == "level 5\n"


@pytest.mark.parametrize(("when", "level"), [("before", False), ("after", True)])
def test_the_hook_can_interrupt_either_side_of_an_access(when, level):
    bench = Bench()
    pin = bench.machine.Pin(2, bench.machine.Pin.OUT, value=0)

    def interrupt(name, now):
        if (name, now) == ("Pin.value", when):
            raise KeyboardInterrupt

    bench.on_access = interrupt
    with pytest.raises(KeyboardInterrupt):
        pin.on()
    assert bench.wire(2).level() is level


def test_the_hook_sees_sleeps_and_files_and_can_land_a_tick():
    bench, seen = Bench(), []
    _timer = bench.machine.Timer(period=1000, callback=lambda _: seen.append(bench.machine.Pin(2).value()))
    bench.on_access = lambda name, when: (
        (seen.append(name), bench.fire_timers()) if when == "before" else None
    )
    bench.exec("import time; time.sleep_ms(1); open('x', 'w')")
    assert seen == ["sleep_ms", 0, "open", 0]


def test_memory_is_bounded():
    bench = Bench()
    bench.exec("""
        from machine import I2C, PWM, WDT, Timer
        pwm, i2c, watchdog = PWM(2, freq=200, duty_u16=0), I2C(0), WDT(timeout=8000)
        def tick(timer):
            pwm.duty_u16(1000 - pwm.duty_u16())
            watchdog.feed()
            timer.init(period=10, callback=tick)
            print("x" * 100)
            try: i2c.readfrom_mem(1, 0, 1)
            except OSError: pass
        timer = Timer(period=10, callback=tick)
    """)
    tracemalloc.start()
    sizes = []
    for _ in range(2):
        bench.run(11_000)
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < 10_000


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Bench(mcu="stm32"), "mcu: 'stm32' .* rp2040"),
        (lambda: Bench(micropython=(1, 20)), "micropython: .* or newer"),
        (lambda: Bench({"lights": [LIGHT | {"chip": "LM3697"}]}), "chip: 'LM3697' .* MAX20446B"),
        (lambda: Bench({"lights": [LIGHT | {"en": 40}]}), "GPIO40"),
        (lambda: Bench(CONFIG).bus("center"), "bus: 'center'"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
