"""MAX20056B: EN and DIM, whose frequency the chip learns at start-up, and optional analog dimming."""

from machine import Pin
from micropython import const

from .._checks import ConfigError, choice, flag, number, whole
from . import drive_low
from ._dim_pin import DimPinChip
from ._maxim import SoftStart, check_startup, strap

if False:
    from .._types import Table

_LEAST_MA = const(20)
_MOST_MA = const(120)
_CHECKS_US = const(5000)  # VCC and the string checks, before stage 1
_LEARNING_PERIODS = const(3)  # these hold two whole pulses, wherever in a period EN rises
_FINE = const(128)  # units to a PWM tick with ISET, so that there are some to spare under the shortest pulse

_R_RT = (20000, 52300, 76800, 113000, 158000, 210000, 301000)  # Table 1: 400 kHz, then 300 kHz apart


class MAX20056B(DimPinChip):
    NAME = "MAX20056B"
    _PINS = {"en": "enable", "dim": "pwm", "flt": "input", "psen": "output", "iset": "analog"}
    _LIVE = ("dim_hz", "phase_shift")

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
        parallel: int = 1,
        variant: str = "AUGA",
        r_rt: float = 20000,
        strings: "int | None" = None,
        startup_ms: "int | None" = None,
    ) -> None:
        self._slow = not choice("variant", variant, ("AUGA", "AUGB"))
        self._startup_ms = check_startup(startup_ms)
        parallel = whole("parallel", parallel, 1, 6)
        paralleled = flag("paralleled", paralleled) or parallel > 1
        sink_ma, ma_per_volt = _sink_current(r_iset, r_iset2, iset is not None)
        row = strap("r_rt", r_rt, _R_RT, 5)  # the chip compares it with thresholds
        strings = 6 // parallel if strings is None else whole("strings", strings, 1, 6 // parallel)
        settings: Table = dict(current_ma=round(sink_ma * parallel, 1), dim_hz=dim_hz, strings=strings)
        settings.update(phase_shift=not paralleled if phase_shift is None else phase_shift, parallel=parallel)
        settings.update(paralleled=paralleled, switching_khz=400 + 300 * row)
        settings["low_dim_us"] = 50 if row < 3 else 25
        number("filter_ms", filter_ms, 0, 100)
        super().__init__(settings, ("dim",), en=en, dim=dim, flt=flt, psen=psen, iset=iset)
        self._connect(en, dim, flt)
        self._grain, self._learning = _FINE if iset else 1, not en
        self._psen = drive_low(psen)
        self._iset = None
        self._write = self._write_both if iset else self._dim.write
        if iset:
            from ..ports.analog import CODES, SUPPLY_V, Analog  # most boards do without it

            self._iset = self._claim(Analog, "iset", iset, filter_ms)
            ma_per_code = ma_per_volt * SUPPLY_V / CODES
            self._codes_to_zero = int(sink_ma / ma_per_code + 0.5)
            self._last_code = min(int((sink_ma - _LEAST_MA) / ma_per_code - 0.1), CODES)
        self._prepare()

    def _check(self, settings: "Table") -> None:
        super()._check(settings)
        if flag("phase_shift", settings["phase_shift"]) and settings["paralleled"]:
            raise ConfigError("phase_shift: paralleled sinks must switch together; set it to false")

    def _check_change(self, key: str, settings: "Table") -> None:
        super()._check_change(key, settings)
        if key == "phase_shift" and not self._psen:
            raise ConfigError("phase_shift: the chip reads it as it starts; wire psen to change it")

    def _configure(self) -> None:
        super()._configure()
        if self._psen:
            self._psen.value(self._settings["phase_shift"])
        period_us = self._dim.period_us
        self._stage1_us = 50_000 if self._slow else 25_000
        fixed_us = _CHECKS_US + max(self._stage1_us, _LEARNING_PERIODS * period_us)
        self._soft_start = SoftStart(fixed_us, self._slow, period_us, self._startup_ms)
        self._full *= self._grain
        self._floor = self._knee = self._least * self._grain
        if self._iset:
            self._floor -= (self._knee * self._last_code + self._codes_to_zero - 1) // self._codes_to_zero

    def _prime(self, output: int) -> int:
        """ISET is rated to VCC + 0.3 V, and VCC is off while EN is low, so its drive must wait for EN."""
        iset = self._iset
        if iset and iset.settle_us > self._stage1_us:  # too slow to settle unseen, so DIM waits for it
            if self._en:
                self._en.value(1)
            iset.write(self._code(output))
            return iset.settle_us
        self._dim.write(max(output // self._grain, self._least))
        return 2 * self._dim.period_us

    def _write_both(self, output: int) -> None:
        """Current falls only under the shortest pulse, so the two never move in opposite ways."""
        if self._iset and (output or (self._en and not self._en.value())):  # else a last pulse is still due
            self._iset.write(self._code(output))
        self._dim.write(output and max(output // _FINE, self._least))

    def _code(self, output: int) -> int:
        under = self._knee - output
        if under <= 0 or not output:
            return 0
        return min(under * self._codes_to_zero // self._knee, self._last_code)

    def _actual(self) -> float:
        share = 1 - self._iset.code / self._codes_to_zero if self._iset else 1
        return self._dim.ticks * self._grain * share

    def _facts(self) -> "Table":
        facts = super()._facts()
        if self._iset:  # the units are too coarse down there to give it
            facts["range"] = round(self._full / self._knee / (1 - self._last_code / self._codes_to_zero))
        return facts


def _sink_current(r_iset: float, r_iset2: "float | None", analog: bool) -> "tuple[float, float]":
    """A sink's most current in mA, and what each volt of analog drive takes off it."""
    sink_ma = 1_500_000 / number("r_iset", r_iset, 12500, 75000, " ohms (120 to 20 mA)")
    if analog != (r_iset2 is not None):
        raise ConfigError("r_iset2: analog dimming needs both the iset pin and r_iset2")
    ma_per_volt = 1_220_000 / number("r_iset2", r_iset2, 1000, 1_000_000, " ohms") if analog else 0
    sink_ma += 1.23 * ma_per_volt
    if sink_ma > _MOST_MA:
        message = "r_iset2: with r_iset it gives %.1f mA at 0 V, as in an MCU reset; the most is 120"
        raise ConfigError(message % sink_ma + ", so check the two parts that are fitted")
    return sink_ma, ma_per_volt
