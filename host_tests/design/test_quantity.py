import random

import pytest

from backlightctl.quantity import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("value", "unit", "expected"),
    [
        (470, "ohm", 470),
        (1.8, "ohm", 1.8),
        ("49.9k", "ohm", 49900),
        ("11.3k", "ohm", 11300),
        ("4k7", "ohm", 4700),
        ("4K7", "ohm", 4700),
        ("0R47", "ohm", 0.47),
        ("R47", "ohm", 0.47),
        ("1r8", "ohm", 1.8),
        ("470R", "ohm", 470),
        ("12 k\u03a9", "ohm", 12000),
        ("12 k\u2126", "ohm", 12000),
        ("12\u00a0k\u2126", "ohm", 12000),
        ("12\u202fk\u2009\u03a9", "ohm", 12000),
        (" 12kohm ", "ohm", 12000),
        ("12 kOhms", "ohm", 12000),
        ("4k7 ohm", "ohm", 4700),
        ("1m", "ohm", 0.001),
        ("1M", "ohm", 1e6),
        ("1 mohm", "ohm", 0.001),
        ("1 Mohm", "ohm", 1e6),
        ("1meg", "ohm", 1e6),
        ("1e3", "ohm", 1000),
        ("100m", "A", 0.1),
        ("100 mA", "A", 0.1),
        ("2.2M", "Hz", 2.2e6),
        ("2M2", "Hz", 2.2e6),
        ("400 khz", "Hz", 4e5),
        ("3V3", "V", 3.3),
        ("-5", "V", -5),
        ("4.7\u00b5H", "H", 4.7e-6),
        ("4.7\u03bcH", "H", 4.7e-6),
        ("4u7", "F", 4.7e-6),
    ],
)
def test_reads_what_engineers_write(value, unit, expected):
    assert parse_quantity(value, unit) == expected


@pytest.mark.parametrize(
    "value",
    [
        *(True, None, [1], float("nan"), float("inf"), pytest.param(10**400, id="huge")),
        *("nan", "inf", "1e999", "", "k", "k7", "4k7k", "4.7k7", "1 000", "1_000", "12 V", "10³", "4x7"),
    ],
)
def test_refuses_what_is_no_resistance(value):
    with pytest.raises(ValueError, match="is not a resistance; write it like"):
        parse_quantity(value, "ohm")


@pytest.mark.parametrize("value", ["4,7k", "4,700"])
def test_refuses_a_comma(value):
    with pytest.raises(ValueError, match="use a point"):
        parse_quantity(value, "ohm")


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (49900, "ohm", "49.9 kΩ"),
        (100, "ohm", "100 Ω"),
        (0, "V", "0 V"),
        (-0.25, "A", "-250 mA"),
        (999.99, "Hz", "1 kHz"),
        (4.7e-6, "H", "4.7 µH"),
    ],
)
def test_prints_with_a_prefix(value, unit, text):
    assert format_quantity(value, unit) == text


def test_reads_back_what_it_prints():
    rng = random.Random(1)
    for _ in range(300):
        value, unit = 10 ** rng.uniform(-15, 14), rng.choice(["ohm", "A", "V", "Hz", "H", "F", "s"])
        assert parse_quantity(format_quantity(value, unit), unit) == pytest.approx(value, 1e-3, 0)
