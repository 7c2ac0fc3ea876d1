import pytest

from host_tests.firmware.rigs import RIGS, Light


@pytest.fixture
def wired(backlight_bench):
    """A light on a bench that has not booted yet. Keywords are its settings."""

    def make(rig, mcu="rp2040", bench=None, **settings):
        return Light(backlight_bench(RIGS[rig].config(mcu, **settings), **(bench or {})), RIGS[rig])

    return make


@pytest.fixture
def booted(wired):
    def make(*args, **settings):
        light = wired(*args, **settings).boot()
        assert light.backlight.errors == {}
        return light

    return make


@pytest.fixture
def refusal(backlight_bench):
    """The message with which start() refuses a light whose settings differ from its wiring's."""

    def refuse(rig, mcu="rp2040", **settings):
        bench = backlight_bench(RIGS[rig].config(mcu))
        bench.config = RIGS[rig].config(mcu, **settings)
        assert bench.boot() == {}
        bench.run(700)
        assert bench.models["light"].brightest_ma(0) == 0
        return bench.load("backlight").errors["light"]

    return refuse
