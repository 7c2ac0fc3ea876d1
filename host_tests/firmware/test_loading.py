"""All that a light can need is loaded when start() returns, and nothing that the board file does not name."""

from inspect import signature

import pytest

from host_tests.firmware.rigs import CHIPS, CONTROL_GPIOS, PORTS, RIGS
from host_tests.firmware.wirings import changes

FEATURES = {
    "heat": {"adc": 26},
    "ambient": {"adc": 28},
    "controls": CONTROL_GPIOS["rp2040"],
}
COMMANDS = """
    bl.brightness = 40; bl.wait(); bl.fade(60, 50); bl.step(5); bl.toggle(); bl.on(ms=50); bl.is_on
    bl.pulse(count=1, ms=100); bl.wait(); bl.blink(20, 20, 1); bl.wait()
    bl.minimum = 5; bl.maximum = 90; bl.rescale = True; bl.activity()
    group = backlight.Group(bl); group.fade(50, 50); group.wait()
    bl.status(); bl.events(); bl.chip.faults(); bl.clear_faults(); bl.save()
    backlight.use_timer(False); backlight.tick(); backlight.use_timer(True)
"""


def loaded(light):
    return set(light.bench.load("sys").modules)


@pytest.mark.parametrize("mcu", PORTS)
@pytest.mark.parametrize("rig", RIGS)
def test_no_command_or_fault_imports_anything(booted, rig, mcu):
    light = booted(rig, mcu)
    # Even a built-in module counts: MicroPython searches the flash for it, which takes time and heap.
    builtins, imported = light.bench.load("builtins"), []
    real = builtins.__import__
    builtins.__import__ = lambda name, *args: imported.append(name) or real(name, *args)

    light.bench.exec(COMMANDS)
    for key, value in changes(light.bench.config["lights"][0]):
        setattr(light.bl.chip, key, value)
    light.settle()
    if light.bl.status()["channels"]:
        light.bl.set_channel(1, 50)
    if light.rig.chip == "MAX20446B":
        light.bench.exec("bl.chip.measure(); bl.chip.verify()")
        light.bus.hold_sda()
    for name in light.model.FAULTS:
        fault = getattr(light.model, name)
        fault(*{"heat": (130,), "corrupt": (2, 0)}.get(name, (1,) * len(signature(fault).parameters)))
        light.run(300)
        light.bl.status()
        light.model.repair()
        light.bl.clear_faults()
        light.settle()
    light.run(6000)
    light.bench.exec("bl.off(); backlight.stop()")
    light.bench.forgive()  # a corrupted register breaks rules
    assert imported == []


@pytest.mark.parametrize("rig", CHIPS)
def test_no_other_chip_and_no_sensor_is_loaded(booted, rig):
    unnamed = {f"backlight.chips.{other}" for other in CHIPS if other != rig}
    names = loaded(booted(rig))
    assert f"backlight.chips.{rig}" in names
    assert not names & {*unnamed, "backlight.heat", "backlight.ambient"}


@pytest.mark.parametrize(
    ("module", "rig", "mcu", "wanted"),
    [
        ("timer", "max20446c", "rp2040", False),
        ("timer", "max20446c", "esp32", True),
        ("analog", "max20056b", "rp2040", False),
        ("analog", "max20056b-analog", "rp2040", True),
    ],
)
def test_a_port_is_loaded_only_where_it_is_used(booted, module, rig, mcu, wanted):
    assert (f"backlight.ports.{module}" in loaded(booted(rig, mcu))) == wanted


@pytest.mark.parametrize("rig", CHIPS)
def test_serve_loads_the_text_that_a_request_can_need(booted, rig):
    light = booted(rig)
    light.backlight.serve()
    before = loaded(light)
    light.bl.chip.info()
    getattr(light.bl.chip, "registers", list)()
    assert loaded(light) == before


@pytest.mark.parametrize("feature", FEATURES)
def test_a_feature_is_loaded_only_where_the_board_file_names_it(booted, feature):
    others = {key: value for key, value in FEATURES.items() if key != feature}
    assert loaded(booted("max20446c", **others)) < loaded(booted("max20446c", **FEATURES))


def test_buttons_load_no_knob_and_keep_nothing_that_only_read_their_keys(booted):
    names = loaded(booted("max20446c", controls={"toggle": 3}))
    assert "backlight._inputs" in names
    assert not names & {"backlight._knob", "backlight.ports.adc", "backlight._controls"}


@pytest.mark.parametrize("chip", CHIPS)
def test_a_driver_by_itself_loads_nothing_above_it(backlight_bench, chip):
    bench = backlight_bench()
    bench.exec(f"from backlight.chips.{chip} import {chip.upper()}; import backlight; backlight.stop()")
    ours = {name.split(".")[1] for name in bench.load("sys").modules if name.startswith("backlight.")}
    assert ours == {"chips", "ports", "_checks", "_faults", "_guard"}


def test_boot_leaves_the_import_path_and_the_collector_as_they_were(wired):
    light = wired("max20446c")
    light.bench.exec("import gc, sys; gc.threshold(12345); path = list(sys.path)")
    light.boot()
    assert light.bench.exec("(gc.threshold(), sys.path == path)") == (12345, True)
    assert "backlight._startup" not in loaded(light)
    assert not hasattr(light.backlight, "_startup")


def test_boot_searches_no_flash_for_built_in_modules_and_collects_as_it_goes(backlight_bench):
    bench, during, collections = backlight_bench("pico-five-lights"), [], []
    gc, sys = bench.load("gc"), bench.load("sys")
    gc.collect = lambda: collections.append(len(bench.load("backlight").lights))
    bench.on_access = lambda *_: during.append((sys.path, gc.threshold()))
    bench.boot()
    path, threshold = during[len(during) // 2]
    assert (path, collections) == ([".frozen"], [1, 2, 3, 4, 5])
    assert 0 < threshold < 64_000


def test_a_name_that_the_package_lacks_loads_nothing(backlight_bench):
    bench = backlight_bench()
    assert not hasattr(bench.load("backlight"), "light")
    assert "backlight._board" not in bench.load("sys").modules


def held(bench):
    """How many references the firmware holds, from its modules down."""
    modules = bench.load("sys").modules
    left, seen, count = [vars(modules[name]) for name in modules if name.startswith("backlight")], set(), 0
    while left:
        count += 1
        if id(each := left.pop()) not in seen:
            seen.add(id(each))
            if isinstance(each, dict):
                left += [value for key, value in each.items() if key != "__builtins__"]
            elif isinstance(each, list | tuple):
                left += each
            elif type(each).__module__.startswith("backlight"):
                left += vars(each).values()
    return count


@pytest.mark.parametrize("listen", ["pass", "bl.on_event = print"])
@pytest.mark.parametrize("release", ["backlight.stop()", "bl.deinit()"])
def test_starting_again_and_again_keeps_nothing_of_the_old_lights(wired, listen, release):
    light, counts = wired("max20446c"), []
    light.bench.config["watchdog_ms"] = 4000
    light.boot()
    for _ in range(3):
        light.bench.exec(f"{listen}; {release}; backlight.start()")
        counts.append(held(light.bench))
    assert counts[1] == counts[2]
