"""MAX20446C: EN and DIM, with the current and hybrid threshold set by resistors."""

from machine import Pin
from micropython import const

from .._checks import choice
from ._dim_pin import DimPinChip
from ._maxim import SoftStart, check_startup, iref_gain, strap

_STARTUP_US = const(31_000)  # 2 ms of checks, and the longest undervoltage blanking

_R_ISET = (3480, 7150, 12000, 18700, 27400, 39000, 59000, 84500)  # Table 1: 5 mA apart
_R_SET = (3480, 8200, 14000, 21500, 27400, 36500, 47000, 59000, 75000)  # Table 2; five low, then high
_HYBRID = (0, 50, 25, 12.5, 6.25, 50, 25, 12.5, 6.25, 0)  # the last is SET tied to VCC


class MAX20446C(DimPinChip):
    NAME = "MAX20446C"
    _PINS = {"en": "enable", "dim": "pwm", "fltb": "input"}
    _LIVE = ("dim_hz",)

    def __init__(
        self,
        *,
        dim: Pin,
        r_iset: float,
        r_set: "float | str",
        en: "Pin | None" = None,
        fltb: "Pin | None" = None,
        dim_hz: int = 200,
        r_iref: float = 49900,
        strings: int = 6,
        variant: str = "ATGA",
        startup_ms: "int | None" = None,
    ) -> None:
        row = len(_R_SET) if r_set == "vcc" else strap("r_set", r_set, _R_SET)
        current_ma = (45 if row < 5 else 85) + 5 * strap("r_iset", r_iset, _R_ISET)
        settings = dict(current_ma=round(current_ma * iref_gain(r_iref)), hybrid=_HYBRID[row], dim_hz=dim_hz)
        settings.update(phase_shift=not choice("variant", variant, ("ATGA", "ATGB")), strings=strings)
        self._soft_start = SoftStart(_STARTUP_US, False, 0, check_startup(startup_ms))
        super().__init__(settings, ("dim",), en=en, dim=dim, fltb=fltb)
        self._connect(en, dim, fltb)
        self._write = self._dim.write
        self._prepare()
