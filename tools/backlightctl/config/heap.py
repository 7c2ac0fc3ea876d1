"""Whether a board file's lights are likely to fit the MCU's heap. All sizes are in KB."""

from backlightctl.config.board_file import Config

# With the firmware as flashed. `make bench ARGS=boot` gives the first two, and says when they are stale.
ONE_LIGHT = {"MAX20446B": 76, "MAX20446C": 66, "MAX20056B": 67, "PAM2846": 65, "MAP3622": 67}
ONE_OF_EACH = 108
_ANOTHER_LIGHT = 2.5  # with a driver that is loaded already
_FEATURES = {"controls": 7, "heat": 3, "ambient": 3}  # code that is loaded only if the board file names it

# What Python can have while Wi-Fi and a TLS socket work, without PSRAM. The ESP32s' figures are twice
# MICROPY_GC_INITIAL_HEAP_SIZE, which MicroPython chooses to allow just that. A Pico W has about 200, of
# which TLS takes 40, and an RP2350 has 256 more.
ROOM = {
    "rp2040": 160,
    "rp2350": 416,
    "esp32": 112,
    "esp32s2": 72,
    "esp32s3": 128,
    "esp32c3": 128,
    "esp32c6": 128,
}
_TOO_FAR_OVER = 1.25  # a board with no network has more room, so one that is a little over gets no warning
_TAKE_PSRAM = ("esp32", "esp32s2", "esp32s3")


def heap_kb(config: Config) -> float:
    lights = config["lights"]
    chips = {light["chip"] for light in lights}
    shared = (sum(ONE_LIGHT.values()) - ONE_OF_EACH) / (len(ONE_LIGHT) - 1)
    return (
        shared
        + sum(ONE_LIGHT[chip] - shared for chip in chips)
        + _ANOTHER_LIGHT * (len(lights) - len(chips))
        + sum(kb for key, kb in _FEATURES.items() if any(key in light for light in lights))
    )


def heap_warnings(config: Config) -> list[str]:
    mcu, needed = config["mcu"], round(heap_kb(config))
    if needed <= _TOO_FAR_OVER * ROOM[mcu]:
        return []
    psram = mcu in _TAKE_PSRAM
    return [
        f"mcu: unless it is frozen, the firmware takes about {needed} KB of heap for this board, and an {mcu}"
        f"{' without PSRAM' * psram} has only about {ROOM[mcu]} KB beside Wi-Fi and TLS, so it may not fit; "
        f"see `backlightctl build --frozen`, or use {'a module with PSRAM' if psram else 'fewer lights'}"
    ]
