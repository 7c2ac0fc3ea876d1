"""What each MCU cannot do is refused, and what it can is shared without harm."""

import pytest

from host_tests.firmware.rigs import cie


def board(mcu, *lights):
    common = {"chip": "MAX20446C", "r_iset": 18700, "r_set": "vcc"}
    return {
        "version": 1,
        "mcu": mcu,
        "lights": [common | {"name": f"l{n}"} | each for n, each in enumerate(lights)],
    }


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"dim": 18}, "GP18 is the same PWM output as GP2"),
        ({"dim": 3, "dim_hz": 300}, "shares a PWM slice with GP2"),
    ],
)
def test_rp2_pins_that_share_pwm_hardware_are_refused(backlight_bench, second, message):
    bench = backlight_bench(board("rp2040", {"en": 6, "dim": 2}, {"en": 7} | second))
    assert list(bench.boot()) == ["l0"]
    assert message in bench.load("backlight").errors["l1"]


def test_releasing_one_pin_of_a_slice_leaves_the_other_running(backlight_bench):
    bench = backlight_bench(board("rp2040", {"en": 6, "dim": 2}, {"en": 7, "dim": 3}))
    first, second = bench.boot().values()
    first.brightness = second.brightness = 50
    bench.run(100)
    with pytest.raises(ValueError, match="shares a PWM slice"):
        first.chip.dim_hz = 300
    first.deinit()
    bench.run(100)
    assert [model.current_ma() for model in bench.models.values()] == pytest.approx(
        [0, 100 * cie(50)], rel=0.01
    )


def test_an_esp32c3_runs_out_of_pwm_timers(backlight_bench):
    bench = backlight_bench(board("esp32c3", *({"dim": n, "dim_hz": 200 + n} for n in (0, 1, 3, 4, 5))))
    assert len(bench.boot()) == 4
    assert "only 4 PWM timers" in bench.load("backlight").errors["l4"]


def test_a_dac_that_a_soft_reset_has_lost_is_explained_and_dark(booted):
    light = booted("map3622", "esp32", at_boot=50)
    light.bench.soft_reset()
    assert light.boot().settle() == 0
    assert light.error.endswith("run machine.reset()")
    assert light.reboot().settle() > 0.18
