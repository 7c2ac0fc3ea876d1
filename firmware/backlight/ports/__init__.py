"""Which MCU this is, and what it has. The modules here give its peripherals one interface on every MCU."""

import os
import sys

from .._checks import ConfigError

IS_RP2 = sys.platform == "rp2"
RELEASE = sys.implementation.version[:3]
VIRTUAL_TIMERS = IS_RP2 or RELEASE >= (1, 29)

# Oldest: the C6's machine.Timer never fires before 1.26.
# Trains: PIO state machines, or RMT channels besides the one that machine.bitstream takes.
# ADC: the ends of its range, and the voltage that the slope of its raw counts gives at full scale.
# Unlike tuples, lists are not kept with the module's code.
# fmt: off
_MCUS: "dict[str, list]" = {  # type: ignore[type-arg]
    #                    ---------- PWM ----------
    #           oldest   bits channels frequencies trains buses timers DAC pins  ADC in mV
    "rp2040":  [(1, 24), 16,  16,      8,          8,     2,    0,     [],       [0, 3300, 3300]],
    "rp2350":  [(1, 24), 16,  24,      12,         12,    2,    0,     [],       [0, 3300, 3300]],
    "esp32":   [(1, 24), 16,  16,      8,          7,     2,    4,     [25, 26], [150, 3040, 3440]],
    "esp32s2": [(1, 24), 13,  8,       4,          3,     2,    4,     [17, 18], [0, 2500, 2500]],
    "esp32s3": [(1, 24), 13,  8,       4,          3,     2,    4,     [],       [0, 3100, 3100]],
    "esp32c3": [(1, 24), 13,  6,       4,          1,     1,    2,     [],       [0, 2500, 2500]],
    "esp32c6": [(1, 26), 16,  6,       4,          1,     1,    2,     [],       [0, 3200, 3300]],
    "":        [(1, 24), 0,   0,       0,          0,     0,    1,     [],       [0, 2500, 2500]],
}
# fmt: on

# Not sys.implementation._machine, from which some builds leave the chip out.
_BOARD, _CHIP = os.uname().machine.rsplit(" with ", 1)

RADIO_GPIOS = (23, 24, 25, 29) if "Pico W" in _BOARD or "Pico 2 W" in _BOARD else ()


def _family(chip: str) -> str:
    """The table's name for a chip such as RP2350-RISCV, ESP32-S2FN4R2 or ESP32-PICO-D4."""
    name = chip.lower().replace("-", "")
    if name.startswith("rp"):
        return name[:6]
    # A later ESP32 has a series letter and a number. Anything else after the 32 is a package or a build.
    end = 6
    while name[end : end + 1].isdigit():
        end += 1
    return name[:end] if end > 6 and name[5] in "chps" else name[:5]


NAME = _family(_CHIP) if _family(_CHIP) in _MCUS else ""
_OLDEST, PWM_BITS, PWM_CHANNELS, PWM_FREQUENCIES, TRAINS, BUSES, TIMERS, DAC_GPIOS, ADC_MV = _MCUS[NAME]
_NAMES = ", ".join(sorted(_MCUS)[1:])
del _MCUS, _family


def require(name: str) -> None:
    """Refuse to go on unless this is the MCU called `name`: pins and limits differ on any other."""
    if not NAME:
        raise ConfigError("mcu: the %s is not supported; use %s" % (_CHIP, _NAMES))
    if name != NAME:
        raise ConfigError("mcu: %r is not this board's %s; flash a board file for %r" % (name, _CHIP, NAME))
    if RELEASE < _OLDEST:
        raise ConfigError("mcu: the %s needs MicroPython %d.%d or newer; install that" % ((_CHIP,) + _OLDEST))
