def test_night_mode_is_dim_but_lit(backlight_bench):
    bench = backlight_bench("pico-max20446b")
    bench.boot()
    (model,) = bench.models.values()

    bench.exec("bl.fade(5, ms=300)")
    bench.run(500)

    assert 0 < model.current_ma() < 1
    assert model.brightest_ma(since_ns=0) < 1  # and no flash on the way


def test_an_open_string_is_named(backlight_bench):
    bench = backlight_bench("esp32-max20446b", micropython=(1, 24))
    (light,) = bench.boot().values()
    (model,) = bench.models.values()
    light.brightness = 60
    bench.run(200)

    model.open_string(3)
    bench.run(50)

    assert [(fault["kind"], fault["string"]) for fault in light.status()["faults"]] == [("open_led", 3)]
