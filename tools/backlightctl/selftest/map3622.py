"""The MAP3622: FLT, then each channel's PWM and ADIM by eye."""

from collections.abc import Iterator
from functools import partial

from backlightctl.selftest.borrowed import BorrowedLight
from backlightctl.selftest.checks import Check, Person, Result, by_eye, failed, passed, skipped
from backlightctl.selftest.faults import judge_faults
from backlightctl.selftest.sights import GLOW, LOOK_MS, change, first_light, goes_dark

_ADIM_RANGE = 2.5  # from 40 % to full current
_UNLIT = "VCC or the LED supply is off, the `power` switch does not close, or no PWM pin is on its GPIO."
_GLARE = (
    "A PWM input is tied high or inverted, or a MOSFET is shorted. Switch the LED supply off if it stays lit."
)


def checks(light: BorrowedLight, person: Person) -> Iterator[Check]:
    def fault_line() -> Result:
        if "flt" not in light.pins:
            faults = light.faults()
            return judge_faults(faults) if faults else skipped("the board file has no flt")
        if not light.faults():
            light.show(light.least, 250)  # FLT means nothing until the chip has power
        result = judge_faults(light.faults(), "FLT is low; a loose wire would read the same")
        light.dark()
        return result

    def pwm(channel: int) -> Result:
        other = 3 - channel
        results = {
            str(channel): passed(f"drives channel {channel} alone"),
            str(other): failed(f"drives channel {other}", "`pwm1` and `pwm2` are swapped."),
            "both": failed("both channels lit", "PWM1 and PWM2 are joined, or one is tied high."),
            "none": failed(
                "no light", f"PWM{channel} is not on its GPIO, or its string is open or reversed."
            ),
        }
        show = partial(light.show, GLOW, LOOK_MS, only=channel)
        return by_eye(light, person, show, "Which channel's LEDs light?", dict(sorted(results.items())))

    def adim(channel: int) -> Result:
        if light.least * _ADIM_RANGE > light.most:
            return skipped("`maximum` is too low for this check")

        def show() -> None:
            light.show(light.least, LOOK_MS, only=channel)
            light.raise_adim(channel)
            light.wait(LOOK_MS)

        return change(
            light,
            person,
            show,
            brighter=passed("raises the current"),
            dimmer=failed("lowers the current", f"Something inverts ADIM{channel}."),
            same=failed(
                "makes no difference",
                f"ADIM{channel} is not on its GPIO, or `adim1` and `adim2` are swapped.",
            ),
        )

    lit = ("fault line", "first light")
    channels = range(1, light.info["strings"] + 1)
    yield Check("fault line", fault_line)
    yield Check("first light", lambda: first_light(light, person, GLOW, _UNLIT, _GLARE), unless=lit[:1])
    if len(channels) > 1:
        for channel in channels:
            yield Check(f"PWM{channel}", partial(pwm, channel), unless=lit)
    if "adim1" in light.pins:
        for channel in channels:
            yield Check(f"ADIM{channel}", partial(adim, channel), unless=(*lit, f"PWM{channel}"))
    yield Check("off", lambda: goes_dark(light, person, _GLARE), unless=lit[:1])
