from collections import defaultdict
from itertools import pairwise

import pytest
from vcd.reader import TokenKind, tokenize

from backlight_sim import Bench
from backlight_sim.trace import Trace

LIGHT = {
    "name": "hud",
    "chip": "MAX20056B",
    "en": 11,
    "dim": 10,
    "iset": 2,
    "r_iset": 20000,
    "r_iset2": 200000,
}


def read_vcd(path):
    names, changes, now = {}, defaultdict(list), 0
    with open(path, "rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.VAR:
                names[token.data.id_code] = token.data.reference
            elif token.kind is TokenKind.CHANGE_TIME:
                now = token.data
            elif token.kind in (TokenKind.CHANGE_SCALAR, TokenKind.CHANGE_REAL):
                changes[names[token.data.id_code]].append((now, token.data.value))
    return changes


def test_a_vcd_has_each_pulse_the_filtered_voltage_and_the_light(tmp_path):
    bench = Bench({"lights": [LIGHT]})
    trace = Trace(bench)
    bench.run(1)
    bench.machine.PWM(10, freq=1000, duty_ns=250_000)
    bench.machine.PWM(2, freq=50_000, duty_u16=32768)
    bench.machine.Pin(11, bench.machine.Pin.OUT, value=1)
    bench.run(299.5)
    trace.stop()
    lit_ma = bench.models["hud"].current_ma()
    bench.hard_reset()
    bench.run(50)
    trace.write_vcd(tmp_path / "t.vcd", resolution_ns=1000)

    changes = read_vcd(tmp_path / "t.vcd")
    floating, *edges = changes["hud_dim"]
    assert floating == (0, "z")
    assert [level for _, level in edges] == ["1", "0"] * 300
    assert [b[0] - a[0] for a, b in pairwise(edges)] == pytest.approx(([250, 750] * 300)[:-1], abs=1)
    assert [level for _, level in changes["hud_en"]] == ["0", "1"]
    assert changes["hud_iset_v"][-1][1] == pytest.approx(1.65, abs=0.01)
    assert changes["hud_led_ma"][-1][1] == pytest.approx(lit_ma, rel=1e-3)
    assert lit_ma > 0


def test_bad_settings_are_named(tmp_path):
    with pytest.raises(ValueError, match="every_ms"):
        Trace(Bench(), every_ms=0)
    with pytest.raises(ValueError, match="resolution_ns"):
        Trace(Bench()).write_vcd(tmp_path / "t.vcd", resolution_ns=7)
