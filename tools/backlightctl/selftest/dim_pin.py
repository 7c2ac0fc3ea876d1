"""The MAX20446C and MAX20056B: one fault pin, and otherwise the user's eyes."""

from collections.abc import Iterator
from functools import cache

from backlightctl.selftest.borrowed import BorrowedLight
from backlightctl.selftest.checks import Check, Person, Result, failed, passed, skipped
from backlightctl.selftest.faults import SETTLE_MS, judge_fault_line, judge_faults, sensing_share
from backlightctl.selftest.sights import GLOW, LOOK_MS, change, even, first_light, goes_dark

_UNLIT = (
    "The LED supply is off, EN is not on the GPIO that `en` names, DIM is held low, or an output is "
    "shorted to ground."
)
_GLARE = "DIM is not on the GPIO that `dim` names, or is swapped with EN. Left open it means full brightness."


def checks(light: BorrowedLight, person: Person) -> Iterator[Check]:
    pin = "fltb" if light.info["chip"] == "MAX20446C" else "flt"

    @cache
    def sensed() -> tuple[Result, str | None]:
        if pin not in light.pins:
            sensors = light.faults()
            return judge_faults(sensors) if sensors else skipped(f"the board file has no {pin}"), None
        share = sensing_share(light)
        light.show(share, SETTLE_MS)
        line, faults = light.fault_line(), light.faults()
        light.dark()
        if line == "floating" and not faults:
            return skipped("mend 'fault line' first"), line
        blind = "; `maximum` is too low to show a shorted LED" if light.most < share else ""
        return judge_faults(faults, "none while lit" + blind), line

    def dimming() -> Result:
        high = min(3 * GLOW, light.most)
        if high < 2 * light.least:
            return skipped("`maximum` leaves no room for two levels")

        def show() -> None:
            light.show(high / 3, LOOK_MS)
            light.show(high, LOOK_MS)

        return change(
            light,
            person,
            show,
            brighter=passed("a wider pulse on DIM gives more light"),
            dimmer=failed(
                "a wider pulse gives less light", "Something inverts DIM, such as a level shifter."
            ),
            same=failed("the pulse width makes no difference", _GLARE),
        )

    lit = ("first light",)
    yield Check("first light", lambda: first_light(light, person, GLOW, _UNLIT, _GLARE))
    yield Check("dimming", dimming, unless=lit)
    yield Check(
        "off", lambda: goes_dark(light, person, "Neither EN nor DIM goes low at the chip."), unless=lit
    )
    if pin not in light.pins:
        yield Check("strings", lambda: even(light, person, lambda: light.show(GLOW, 2 * LOOK_MS)), unless=lit)
    yield Check("faults", lambda: sensed()[0], unless=lit)
    yield Check("fault line", lambda: judge_fault_line(pin, sensed()[1], None), unless=lit)
