"""A Pico's stack ends where its heap does, and MicroPython notices an overrun a few hundred bytes late."""

import json

import pytest

from backlight_sim.wire import HIGH, LOW
from benchmarks import boards
from host_tests.firmware.rigs import cie

pytestmark = [pytest.mark.rp2040, pytest.mark.usefixtures("image")]

END_OF_THE_HEAP = range(0x2004_0000 - 512, 0x2004_0000, 4)
TOGGLE = 3


@pytest.fixture
def pico():
    """With a MAX20446B, whose calls go deepest. Nothing may touch the end of the heap, or print an error."""
    config = boards.one_chip("MAX20446B")
    config["lights"][0]["controls"] = {"toggle": TOGGLE}
    pico = boards.flashed(config, saved=10)
    pico.boot()
    pico.exec("import gc, time; gc.threshold(50_000); bl.wait()")  # so that no garbage gets that far
    chip = pico.clock.rp2040
    for address in END_OF_THE_HEAP:
        chip.write_uint32(address, address)
    yield pico
    assert [address for address in END_OF_THE_HEAP if chip.read_uint32(address) != address] == []
    assert "Error" not in pico.printed


def test_a_fade_outlasts_calls_of_any_depth(pico):
    pico.exec("""
        def nest(depth): nest(depth - 1) if depth else time.sleep_ms(170)
        bl.fade(80, 1500)
        for depth in range(8, 23): nest(depth)
        time.sleep_ms(30)
    """)
    assert pico.models["panel"].current_ma() == pytest.approx(100 * cie(80), rel=0.01)


def test_a_button_the_pc_and_a_callback_fit_on_top_of_asyncio(pico):
    model = pico.models["panel"]
    pico.begin("""
        import asyncio
        def on_event(event):
            bl.off(); bl.wait(); bl.save()
            with open("log", "a") as file: file.write("%s at %d" % (event["event"], bl.chip.output * 100))
        bl.on_event = on_event
        bl.brightness = 50; bl.off(); backlight.serve()
        async def main(): await asyncio.sleep(60)
        asyncio.run(main())
    """)
    pico.run(300)
    for level, ms in (LOW, 50), (HIGH, 200):
        pico.wire(TOGGLE).drive(level)
        pico.run(ms)
    assert model.current_ma() == pytest.approx(100 * cie(50), rel=0.01)

    pico.write(b"\x1e#\x01")
    pico.run_until(lambda: b"serve 2" in pico.read(), step_ms=100)
    for verb, member, *args in (
        ("call", "off"),
        ("call", "on"),
        ("set", "chip.current_ma", 60),
        ("call", "chip.measure"),
        ("call", "clear_faults"),
        ("call", "save"),
    ):
        pico.write(b"\x1e#" + json.dumps([1, verb, "panel", member, args, {}]).encode() + b"\x15")
        pico.run(120)
        assert b'[1, "ok"' in pico.read(), member
    assert model.current_ma() == pytest.approx(60 * cie(50), rel=0.01)
    assert b'"level": 5000' in pico.files["/backlight.state"]

    model.open_string(2)
    pico.run(300)
    assert (model.current_ma(), pico.files["/log"]) == (0, b"fault at 0")
    assert b'"level": 0' in pico.files["/backlight.state"]
