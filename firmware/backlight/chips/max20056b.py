"""MAX20056B: EN and DIM, whose frequency the chip learns at start-up, and optional analog dimming."""

from machine import Pin
from micropython import const

from .._checks import ConfigError, choice, number
from . import drive_low
from ._dim_pin import DimPinChip
from ._straps import strap

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_LEAST_MA = const(20)
_MOST_MA = const(120)
_CHECKS_US = const(5000)  # VCC and the string checks, before stage 1
_LESSON_PERIODS = const(3)  # hold two whole pulses, wherever in a period EN rises
_FINE = const(128)  # units to a PWM tick, so that there are units to spare under the shortest pulse

_R_RT = (20000, 52300, 76800, 113000, 158000, 210000, 301000)  # Table 1: 400 kHz, then 300 kHz apart


class MAX20056B(DimPinChip):
    NAME = "MAX20056B"
    _PINS = {"en": "enable", "dim": "pwm", "flt": "input", "psen": "output", "iset": "analog"}
    _LIVE = "dim_hz phase_shift"
    _grain = _FINE

    def __init__(
        self,
        *,
        dim: Pin,
        r_iset: float,
        en: "Pin | None" = None,
        flt: "Pin | None" = None,
        psen: "Pin | None" = None,
        iset: "Pin | None" = None,
        r_iset2: "float | None" = None,
        filter_ms: float = 1,
        dim_hz: int = 200,
        phase_shift: "bool | None" = None,
        paralleled: bool = False,
        variant: str = "AUGA",
        r_rt: float = 20000,
        strings: int = 6,
    ) -> None:
        self._stage1_us = (50_000, 25_000)[choice("variant", variant, ("AUGA", "AUGB"))]
        current_ma = 1_500_000 / number("r_iset", r_iset, 12500, 75000, " ohms (120 to 20 mA)")
        ma_per_volt = 0.0
        if (iset is None) != (r_iset2 is None):
            raise ConfigError("r_iset2: analog dimming needs both the iset pin and r_iset2")
        if iset is not None:
            ma_per_volt = 1_220_000 / number("r_iset2", r_iset2, 1000, 1_000_000, " ohms")
            current_ma += 1.23 * ma_per_volt
            if current_ma > _MOST_MA:
                raise ConfigError(
                    "r_iset2: with r_iset it gives %.1f mA at 0 V, as in an MCU reset; "
                    "raise either until that is 120 mA or less" % current_ma
                )
        row = strap("r_rt", r_rt, _R_RT)
        settings = {
            "current_ma": round(current_ma, 1),
            "dim_hz": dim_hz,
            "phase_shift": not paralleled if phase_shift is None else phase_shift,
            "paralleled": bool(choice("paralleled", paralleled, (False, True))),
            "switching_khz": 400 + 300 * row,
            "low_dim_us": 50 if row < 3 else 25,
            "strings": strings,
        }
        number("filter_ms", filter_ms, 0, 100)
        super().__init__(settings, en=en, dim=dim, flt=flt, psen=psen, iset=iset)
        self._connect(en, dim, flt)
        self._psen = drive_low(psen)
        self._learning = not en
        self._iset: Any = None
        if iset:
            from ..ports.analog import CODES, SUPPLY_V, Analog

            self._iset = self._own(Analog, "iset", iset, filter_ms)
            self._settle_us = self._iset.settle_us
            ma_per_code = ma_per_volt * SUPPLY_V / CODES
            self._codes_to_zero = int(current_ma / ma_per_code + 0.5)
            self._last_code = min(int((current_ma - _LEAST_MA) / ma_per_code - 0.1), CODES)
        self._prepare()

    def _check(self, settings: "dict[str, Any]") -> None:
        super()._check(settings)
        if choice("phase_shift", settings["phase_shift"], (False, True)) and settings["paralleled"]:
            raise ConfigError("phase_shift: paralleled sinks must switch together; set it to false")
        if self._dim:
            for pin in "en", "psen":
                if settings["phase_shift"] != self._settings["phase_shift"] and pin not in self._wired:
                    raise ConfigError(
                        "phase_shift: the chip reads it as it starts; wire %s to change it" % pin
                    )

    def _configure(self) -> None:
        super()._configure()
        if self._psen:
            self._psen.value(self._settings["phase_shift"])
        self._startup_us = _CHECKS_US + max(self._stage1_us, _LESSON_PERIODS * self._dim.period_us)
        self._full *= _FINE
        self._floor = self._knee = self._least * _FINE
        if self._iset:
            self._floor -= (self._knee * self._last_code + self._codes_to_zero - 1) // self._codes_to_zero

    def _write(self, output: int, starting: bool) -> None:
        ticks = output // _FINE
        if starting:  # a DIM that never falls has no pulses to learn from
            ticks = min(ticks, self._dim.steps * 9 // 10)
        if self._iset is not None:
            # Current falls only under the shortest pulse, so the two never move in opposite ways.
            under = self._knee - output
            code = min(under * self._codes_to_zero // self._knee, self._last_code) if under > 0 else 0
            if output and under > 0:
                ticks = self._least
            self._iset.write(code)
        self._dim.write(ticks)

    def _facts(self) -> "dict[str, Any]":
        facts = super()._facts()
        if self._iset:  # the units are too coarse down there to give it
            facts["range"] = round(self._full / self._knee / (1 - self._last_code / self._codes_to_zero))
        return facts

    def _actual(self) -> float:
        share = 1 - self._iset.code / self._codes_to_zero if self._iset else 1
        return self._dim.ticks * _FINE * share  # type: ignore[no-any-return]
