"""The things that a user is shown and asked about on more than one chip."""

from collections.abc import Callable

from backlightctl.selftest.borrowed import BorrowedLight
from backlightctl.selftest.checks import Person, Result, by_eye, failed, passed

GLOW = 0.01  # of full light: plain to see through a panel, and easy on the eye
LOOK_MS = 1000
_GLIMPSE_MS = 500  # all that a wiring mistake gets at full brightness


def first_light(
    light: BorrowedLight, person: Person, share: float, unlit: str, glare: str, pwmd: float = 0
) -> Result:
    results = {
        "glow": passed("a dim glow, as it should be"),
        "bright": failed("bright, where it should be a glow", glare),
        "nothing": failed("no light", unlit),
    }
    return by_eye(
        light, person, lambda: light.show(share, _GLIMPSE_MS, pwmd=pwmd), "What do you see?", results
    )


def change(light: BorrowedLight, person: Person, show: Callable[[], None], **results: Result) -> Result:
    return by_eye(light, person, show, "There are two levels. How is the second?", results)


def goes_dark(light: BorrowedLight, person: Person, likely: str) -> Result:
    results = {"yes": passed("off is dark"), "no": failed("still lit when off", likely)}
    return by_eye(
        light, person, lambda: light.show(0, 250), "With the light off, is the panel fully dark?", results
    )


def even(light: BorrowedLight, person: Person, show: Callable[[], None]) -> Result:
    results = {
        "yes": passed("the panel is evenly lit"),
        "no": failed("part of the panel is dark", "A string is unplugged, reversed or open."),
    }
    return by_eye(light, person, show, "Is the whole panel lit, with no dark band?", results)
