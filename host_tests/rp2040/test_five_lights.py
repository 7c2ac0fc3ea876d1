"""All five chips on one emulated Pico. A boot is slow, so the tests share one, and each leaves it dark."""

import itertools

import pytest

from backlight_sim.clock import MS, US
from backlight_sim.rp2040 import BoardError
from backlight_sim.wire import HIGH, LOW
from benchmarks import boards

pytestmark = pytest.mark.rp2040

PWM_STEP = 77e-9 * 200  # one count of the RP2040's PWM at 200 Hz
# From the datasheets: full current in mA, the dimmest legal output, and one step of the hardware there.
LIGHTS = {
    "cluster": (100, 500e-9 * 203.45, 50e-9 * 203.45),
    "center": (100, 500e-9 * 200, PWM_STEP),
    "hud": (1500 / 15, 500e-9 * 200, PWM_STEP),
    "laptop": (228 / 11.3, 1 / 3200, 1 / 3200),
    "tv": (500 * (0.66 + 0.3 * 3.3) / 1.8, 0.4 * 100e-6 * 200, PWM_STEP),
}
ENA, FLTB = 13, 7


def expected_ma(name, brightness):
    """CIE 1931 lightness, laid between the dimmest legal output and full."""
    full_ma, dimmest, step = LIGHTS[name]
    light = ((brightness + 16) / 116) ** 3 if brightness > 8 else brightness / 903.3
    return pytest.approx(full_ma * (dimmest + (1 - dimmest) * light), rel=0.01, abs=full_ma * step)


@pytest.fixture(scope="module")
def booted(image):
    pico = boards.flashed(boards.five_chips())
    pico.boot()
    pico.run(600)
    pico.exec("import backlight, gc, machine, time")
    assert pico.eval("backlight.errors") == {}
    assert [model.brightest_ma(0) for model in pico.models.values()] == [0] * 5
    return pico


@pytest.fixture
def pico(booted):
    earlier = len(booted.violations)
    yield booted
    booted.exec("for light in lights.values(): light.off()")
    booted.run(50)
    assert [model.current_ma() for model in booted.models.values()] == [0] * 5
    assert len(booted.violations) == earlier, booted.violations


def light_all(pico, brightness):
    pico.exec(f"for light in lights.values(): light.brightness = {brightness}")
    pico.exec("for light in lights.values(): light.wait()")
    pico.run(30)  # for ADIM's filter, and a whole period at the new level


def test_nothing_breaks_a_rule_on_the_way_up(booted):
    assert booted.violations == []


def test_every_chip_lights_at_the_asked_level(pico):
    for brightness in (1, 10, 50, 100, 33.3):
        light_all(pico, brightness)
        measured = {name: model.current_ma() for name, model in pico.models.items()}
        assert measured == {name: expected_ma(name, brightness) for name in LIGHTS}, brightness


def test_pam2846_pulses_stay_legal_while_a_timer_collects_garbage(pico):
    pico.exec("laptop = lights['laptop']; laptop.brightness = 50")
    pico.run(50)
    edges, ena = [], pico.wire(ENA)
    ena.listen(lambda: edges.append((pico.clock.now, ena.signal)))
    start = pico.clock.now

    # Under 1 % of the light, each of these is another current step, and a step up goes round by 31 pulses.
    pico.exec("""
        collections = 0
        def collect(timer):
            global collections
            gc.collect()
            collections += 1
        timer = machine.Timer(period=25, callback=collect)
        for brightness in (0.01, 2, 1, 5, 4, 7, 0.5, 3):
            laptop.brightness = brightness
            time.sleep_ms(23)
        timer.deinit()
    """)
    pico.run(50)

    assert pico.eval("collections") >= 7
    assert {signal for _, signal in edges} == {LOW, HIGH}
    lows = [rose - fell for (fell, signal), (rose, _) in itertools.pairwise(edges) if signal == LOW]
    assert len(lows) > 64
    assert 0.5 * US <= min(lows) <= max(lows) <= 10 * US
    model = pico.models["laptop"]
    assert model.current_ma() == expected_ma("laptop", 3)
    assert model.brightest_ma(start + 40 * MS) < 0.011 * LIGHTS["laptop"][0]


def test_a_fade_runs_on_while_the_repl_takes_commands(pico):
    model = pico.models["cluster"]
    pico.type("bl.brightness = 10")
    pico.run(100)
    pico.type("bl.fade(90, ms=500)")
    seen = []
    for number in range(5):
        pico.run(60)
        assert pico.type(f"{number} * 7") == f"{number * 7}\n"
        seen.append(model.current_ma())
    assert all(earlier < later for earlier, later in itertools.pairwise(seen))
    assert seen[-1] != expected_ma("cluster", 90)
    pico.run(250)
    assert model.current_ma() == expected_ma("cluster", 90)


def test_ctrl_c_in_mid_fade_leaves_a_consistent_state(pico):
    light_all(pico, 20)
    for attempt in range(4):
        target = 80 if attempt % 2 else 30
        pico.exec(f"for light in lights.values(): light.fade({target}, ms=80)")
        # Even attempts land in a tick, as only ticks wake the CPU. Odd ones land in a foreground call.
        if attempt % 2:
            pico.begin(f"while True: bl.fade({target}, ms=50)")
            pico.run(3 + attempt * 0.13)
        else:
            pico.begin("time.sleep(60)")
            pico.run(15)
            asleep = pico.clock.busy_ns
            pico.run_until(lambda: pico.clock.busy_ns > asleep + (attempt + 1) * 150 * US, step_ms=0.02)  # noqa: B023
        pico.interrupt()
        with pytest.raises(BoardError, match="KeyboardInterrupt"):
            pico.finish(within_ms=100)

        pico.run(150)
        for name, status in pico.eval("{name: light.status() for name, light in lights.items()}").items():
            assert (status["brightness"], status["target"], status["ready"]) == (target, target, True), name
            assert pico.models[name].current_ma() == expected_ma(name, target)
            assert status["output"] * LIGHTS[name][0] == expected_ma(name, target)


def test_a_fault_pin_reaches_status_within_20_ms(pico):
    pico.exec(f"""
        def faults_20_ms_after_the_edge():
            while machine.Pin({FLTB}).value():
                time.sleep_ms(1)
            time.sleep_ms(18)
            return bl.status()["faults"]
        bl.brightness = 60
    """)
    pico.run(300)
    # Three goes, so that a poll which happens to fall in the 20 ms cannot pass for the interrupt.
    for string in (2, 3, 5):
        pico.begin("print([(fault['kind'], fault['string']) for fault in faults_20_ms_after_the_edge()])")
        pico.run(10 + 13 * string)
        pico.models["cluster"].short_led(string)
        assert pico.finish(within_ms=200).splitlines()[-1] == str([("shorted_led", string)])

        pico.models["cluster"].repair()
        pico.exec("bl.clear_faults()")
        pico.run(400)
        assert pico.wire(FLTB).level()
        assert pico.eval("bl.status()['faults']") == []


def test_starting_them_prints_nothing_though_ticks_land_on_its_deepest_calls(pico):
    light_all(pico, 50)
    pico.exec("bl.save()")
    pico.soft_reset()
    assert "Error" not in pico.boot()
    pico.exec("import gc, machine, time")
