"""The PAM2846 has no output to read, so every check is by eye.

With the current at its lowest steps the light is dim whichever way round PWMD is. So the steps are
proved first, under a narrow pulse, and the polarity after them.
"""

from collections.abc import Iterator

from backlightctl.selftest.borrowed import BorrowedLight
from backlightctl.selftest.checks import Check, Person, Result, by_eye, failed, passed, skipped
from backlightctl.selftest.sights import GLOW, LOOK_MS, change, even, first_light, goes_dark

_STEPS = 32
_NARROW, _WIDE = 0.1, 0.9  # mirror images, so the wrong polarity only swaps them
_TOP_STEP = 3
_NO_ROOM = "`maximum` is too low for this check"
_UNLIT = "The LED supply is off, ENA is not on the GPIO that `ena` names, or PWMD is stuck at its dark level."


def checks(light: BorrowedLight, person: Person) -> Iterator[Check]:
    dimming, active = light.info["dimming"], light.info["pwmd_active"]
    other = "high" if active == "low" else "low"
    flip = f'PWMD lights the LEDs when {other}: set pwmd_active = "{other}" and flash again.'
    narrow = _NARROW if dimming == "combined" else 0

    def step(number: int, pwmd: float = narrow, ms: int = LOOK_MS) -> None:
        light.show(number * light.least, ms, pwmd=pwmd)

    def room(number: int, pwmd: float) -> bool:
        return number / _STEPS * (pwmd or 1) <= light.most

    glow = narrow if room(1, narrow) else 0

    def glimpse() -> Result:
        if dimming == "pwm":
            return first_light(
                light, person, GLOW, _UNLIT, f"{flip} Or PWMD is not on the GPIO that `pwmd` names."
            )
        glare = (
            "The chip does not count the pulses: ENA is tied high, filtered, "
            "or not on the GPIO that `ena` names."
        )
        unlit = _UNLIT + (f" Or {flip}" if dimming == "ena" and "pwmd" in light.pins else "")
        return first_light(light, person, light.least, unlit, glare, glow)

    def step_count() -> Result:
        if not room(_TOP_STEP, narrow):
            return skipped(_NO_ROOM)

        def show() -> None:
            for number in range(1, _TOP_STEP + 1):
                step(number)

        miscount = failed(
            "the steps are not counted as sent",
            "Ringing or slow edges on ENA add or lose pulses, or the assumed timing is too fast; see below.",
        )
        results = {
            "0": failed("the current does not step", "ENA is tied high or filtered, so no pulse arrives."),
            "1": miscount,
            "2": passed("the chip counts the pulses on ENA"),
            "3": miscount,
        }
        return by_eye(light, person, show, "After it lights, how many times does it get brighter?", results)

    def polarity() -> Result:
        high = min(3 * GLOW, light.most)
        if not (room(1, _WIDE) if narrow else high >= 2 * light.least):
            return skipped(_NO_ROOM)

        def show() -> None:
            if narrow:
                step(1, _NARROW)
                step(1, _WIDE)
            else:
                light.show(light.least, LOOK_MS)
                light.show(high, LOOK_MS)

        return change(
            light,
            person,
            show,
            brighter=passed(f"PWMD is active {active}, as set"),
            dimmer=failed(f"PWMD is not active {active}", flip),
            same=failed("PWMD makes no difference", "PWMD is not on the GPIO that `pwmd` names."),
        )

    lit = ("first light",)
    yield Check("first light", glimpse)
    if dimming != "pwm":
        yield Check("step count", step_count, unless=lit)
    if dimming != "ena":
        yield Check("PWMD polarity", polarity, needs=("step count",), unless=lit)
    yield Check(
        "strings",
        lambda: even(light, person, lambda: step(1, glow, 2 * LOOK_MS)),
        unless=(*lit, "step count"),
    )
    likely = "ENA does not go low at the chip." if "ena" in light.pins else flip
    yield Check("off", lambda: goes_dark(light, person, likely))
