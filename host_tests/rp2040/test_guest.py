"""The firmware inside somebody else's program, on a real RP2040 build."""

import json
from functools import partial
from itertools import pairwise

import pytest

from backlight_sim.clock import MS, US
from backlight_sim.wire import HIGH, LOW
from backlightctl.config import board_file
from benchmarks import boards
from host_tests.firmware.rigs import cie

pytestmark = [pytest.mark.rp2040, pytest.mark.usefixtures("image")]

GPIOS = {"dim": 10, "fltb": 9, "enable": 15, "up": 0}

# Begins just before the save is due, and goes on until after it.
WRITER = """
import os, time
bl.brightness = 42
time.sleep_ms(4900)
began, count = time.ticks_ms(), 0
while time.ticks_diff(time.ticks_ms(), began) < 450:
    with open("log.txt", "a") as file:
        file.write("line %d\\n" % count)
    with open("settings%d.json" % (count % 3), "w") as file:
        file.write(str(count) * 200)
    count += 1
saved_meanwhile = "backlight.state" in os.listdir()
"""
REMOUNT = """
import rp2, vfs
device = rp2.Flash()
vfs.umount("/")
vfs.mount(vfs.VfsLfs2(device, progsize=256, lookahead=64), "/")
"""


def booted(**settings):
    config = board_file.load("pico-max20446c")
    config["lights"][0].update(settings)
    pico = boards.flashed(config, saved=None)
    pico.boot()
    return pico


@pytest.mark.parametrize("first", ["", REMOUNT], ids=["as booted", "remounted"])
def test_a_program_that_writes_without_a_pause_loses_nothing_and_the_level_is_saved(first):
    pico = booted()
    pico.exec(first + WRITER)
    count, files = pico.eval("count"), pico.files
    assert count > 5
    assert files["/log.txt"].decode() == "".join(f"line {each}\n" for each in range(count))
    for each in range(count - 3, count):
        assert files[f"/settings{each % 3}.json"].decode() == str(each) * 200
    assert pico.eval("saved_meanwhile")
    assert json.loads(files["/backlight.state"][9:])["lights"]["panel"]["level"] == 4200
    assert "Error" not in pico.printed


def stop_reading(pico):
    """The PC keeps the port open, and collects no more of what the serial endpoints offer."""
    usb = pico.clock.rp2040.usb_ctrl
    update = usb.dpram_updated
    usb.dpram_updated = lambda offset, value: offset in range(0x88, 0x100, 8) or update(offset, value)


def test_a_pc_that_does_not_read_cannot_stall_the_tick_when_a_callback_raises():
    pico = booted()
    pico.exec(
        "import machine\n"
        "def fail(_): machine.Pin(0, machine.Pin.OUT, value=1); raise ValueError('x' * 400)\n"
        "bl.on_event = fail; bl.brightness = 50; bl.wait(); bl.fade(100, 2000)"
    )
    stop_reading(pico)
    changed_at = [pico.clock.now]
    pico.wire(GPIOS["dim"]).listen(lambda: changed_at.append(pico.clock.now))
    pico.models["panel"].open_string(3)
    pico.run(400)
    assert pico.wire(0).level(), "the callback has not run"
    assert max(later - earlier for earlier, later in pairwise([*changed_at, pico.clock.now])) < 100 * MS


@pytest.mark.parametrize("key", ["enable", "up", "fltb"])
def test_a_signal_of_25_khz_on_an_input_cannot_starve_the_tick(key):
    pico = booted(controls={"enable": GPIOS["enable"], "up": GPIOS["up"]})
    pico.wire(GPIOS["enable"]).drive(HIGH)
    pico.exec(
        "import machine; ticks = 0\n"
        "def count(_):\n global ticks; ticks += 1\n"
        "bl.brightness = 50; bl.wait(); timer = machine.Timer(period=10, callback=count)"
    )
    before, model = pico.eval("ticks"), pico.models["panel"]
    for edge in range(5000):
        pico.clock.after(20 * US * edge, partial(pico.wire(GPIOS[key]).drive, (LOW, HIGH)[edge % 2]))
    pico.run(99)
    assert model.current_ma() == pytest.approx(0 if key == "enable" else 100 * cie(50), rel=0.01)
    assert pico.eval("ticks") - before >= 9
    pico.run(120)
    assert model.current_ma() == pytest.approx(100 * cie(50), rel=0.01)


def test_after_serve_and_stop_a_light_sleep_is_whole_and_the_light_starts_again():
    pico = booted()
    pico.exec("import machine, time; backlight.serve(); bl.brightness = 50; bl.wait(); backlight.stop()")
    pico.begin("time.sleep_ms(20); machine.lightsleep(200)")
    began = pico.clock.now
    pico.finish()
    assert pico.clock.now - began >= 200 * MS
    assert pico.models["panel"].brightest_ma(began + 10 * MS) == 0
    pico.exec("backlight.start(); bl.wait(); time.sleep_ms(15)")
    assert pico.models["panel"].current_ma() == pytest.approx(100 * cie(50), rel=0.01)
