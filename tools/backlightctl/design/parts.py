"""Choose values that can be bought."""

from collections.abc import Iterable, Sequence

import eseries

from backlightctl.design.sheet import SLACK, Part, Span

RESISTORS = ("E96", "E24")  # 1 % resistors are sold in both
SENSE_RESISTORS = ("E24",)
INDUCTORS = CAPACITORS = ("E12",)
_SEMICONDUCTOR_VOLTS = (20, 30, 40, 60, 80, 100, 150, 200, 250, 300, 400, 500, 600, 650, 800, 1000, 1200)
_CAPACITOR_VOLTS = (10, 16, 25, 35, 50, 63, 100, 160, 200, 250, 400, 450, 630, 1000)


def between(low: float, high: float, series: Sequence[str] = RESISTORS) -> list[Part]:
    """Return the standard values from `low` to `high`, in rising order."""
    found = {
        float(f"{value:.3g}"): name
        for name in reversed(series)
        for value in eseries.erange(eseries.ESeries[name], low * (1 - SLACK), high * (1 + SLACK))
    }
    return [Part(*item) for item in sorted(found.items())]


def at_least(value: float, series: Sequence[str] = RESISTORS) -> Part:
    return between(value, value * 1.3, series)[0]


def at_most(value: float, series: Sequence[str] = RESISTORS) -> Part:
    return between(value / 1.3, value, series)[-1]


def nearest(value: float, series: Sequence[str] = RESISTORS) -> Part:
    return min(at_most(value, series), at_least(value, series), key=lambda part: abs(part.value - value))


def given_or_at_least(given: float | None, value: float, series: Sequence[str]) -> Part:
    return at_least(value, series) if given is None else Part(given, "given")


def setting_at_most(value: float, settings: Iterable[float]) -> Part:
    return Part(max(s for s in settings if s <= value * (1 + SLACK)), "table")


def nearest_setting(value: float, settings: Iterable[float]) -> Part:
    return Part(min(settings, key=lambda setting: abs(setting - value)), "table")


def semiconductor_rating(volts: float) -> Part:
    return Part(next((v for v in _SEMICONDUCTOR_VOLTS if v >= volts), volts), "rating")


def capacitor_rating(volts: float) -> Part:
    return Part(next((v for v in _CAPACITOR_VOLTS if v >= volts), volts), "rating")


def divider(gain: float, window: Span) -> tuple[Part, Part] | None:
    """Return (top, bottom) with 1 + top / bottom near `gain` and strictly inside `window`.

    The bottom is 10 kΩ unless the window is too narrow for any top to suit it.
    """
    for bottom in between(10e3, 50e3):
        exact = bottom.value * (gain - 1)
        for top in sorted((at_most(exact), at_least(exact)), key=lambda part: abs(part.value - exact)):
            if window.low < 1 + top.value / bottom.value < window.high:
                return top, bottom
    return None
