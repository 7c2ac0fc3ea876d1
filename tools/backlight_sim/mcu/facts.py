"""What each MCU has. The simulator and the board checker both read this table."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class McuFacts:
    name: str
    port: str  # sys.platform
    machine: str  # sys.implementation._machine
    cpu_hz: int
    gpios: frozenset[int]  # what `Pin()` accepts
    adc: frozenset[int]
    i2c_buses: int
    pwm_channels: int
    pwm_timers: int  # frequencies at once; slices on rp2
    pwm_bits: int  # width of the PWM counter
    timers: int  # hardware ids of `machine.Timer`; rp2 has only virtual ones
    pulse_trains: int  # PIO state machines, or RMT channels that can transmit
    input_only: frozenset[int] = frozenset()
    flash: frozenset[int] = frozenset()  # wired to the flash chip: using one crashes the board
    strapping: frozenset[int] = frozenset()  # read at reset to choose how to boot
    dac: frozenset[int] = frozenset()
    reserved: dict[int, str] = field(default_factory=dict)  # what usual boards use the pin for

    def i2c_pins(self, bus: int, line: str) -> frozenset[int]:
        """The GPIOs that can be `line` ("sda" or "scl") of a hardware bus."""
        if self.port == "rp2":
            return frozenset(gpio for gpio in self.gpios if gpio % 4 == 2 * bus + (line == "scl"))
        return self.gpios - self.input_only - self.flash


def pwm_output(gpio: int) -> tuple[int, int]:
    """The rp2 slice and channel behind a GPIO. GPIO n and n + 16 share both."""
    return gpio // 2 % 8, gpio % 2


def _span(first: int, last: int) -> frozenset[int]:
    return frozenset(range(first, last + 1))


_REPL, _USB, _PSRAM = "the REPL's UART", "USB", "PSRAM, on modules that have it"

MCUS = {
    facts.name: facts
    for facts in (
        McuFacts(
            name="rp2040",
            port="rp2",
            machine="Raspberry Pi Pico with RP2040",
            cpu_hz=125_000_000,
            gpios=_span(0, 29),
            adc=_span(26, 29),
            i2c_buses=2,
            pwm_channels=16,
            pwm_timers=8,
            pwm_bits=16,
            timers=0,
            pulse_trains=8,
            reserved={
                23: "the Pico's regulator mode",
                24: "the Pico's VBUS sense",
                25: "the Pico's LED",
                29: "the Pico's VSYS sense",
            },
        ),
        McuFacts(
            name="esp32",
            port="esp32",
            machine="Generic ESP32 module with ESP32",
            cpu_hz=160_000_000,
            gpios=_span(0, 23) | _span(25, 27) | _span(32, 39),
            adc=_span(32, 39) | _span(12, 15) | _span(25, 27) | {0, 2, 4},
            i2c_buses=2,
            pwm_channels=16,
            pwm_timers=8,
            pwm_bits=20,
            timers=4,
            pulse_trains=8,
            input_only=_span(34, 39),
            flash=_span(6, 11),
            strapping=frozenset({0, 2, 5, 12, 15}),
            dac=frozenset({25, 26}),
            reserved={1: _REPL, 3: _REPL, 16: _PSRAM, 17: _PSRAM},
        ),
        McuFacts(
            name="esp32s3",
            port="esp32",
            machine="Generic ESP32S3 module with ESP32S3",
            cpu_hz=160_000_000,
            gpios=_span(0, 21) | _span(33, 48) | {26},
            adc=_span(1, 20),
            i2c_buses=2,
            pwm_channels=8,
            pwm_timers=4,
            pwm_bits=14,
            timers=4,
            pulse_trains=4,
            flash=_span(26, 32),
            strapping=frozenset({0, 3, 45, 46}),
            reserved={19: _USB, 20: _USB, 43: _REPL, 44: _REPL} | dict.fromkeys(range(33, 38), _PSRAM),
        ),
        McuFacts(
            name="esp32c3",
            port="esp32",
            machine="ESP32C3 module with ESP32C3",
            cpu_hz=160_000_000,
            gpios=_span(0, 13) | _span(18, 21),
            adc=_span(0, 5),
            i2c_buses=1,
            pwm_channels=6,
            pwm_timers=4,
            pwm_bits=14,
            timers=2,
            pulse_trains=2,
            flash=_span(11, 17),
            strapping=frozenset({2, 8, 9}),
            reserved={18: _USB, 19: _USB, 20: _REPL, 21: _REPL},
        ),
    )
}


def freezes_at_soft_reset(gpio: int) -> bool:
    """On rp2, a soft reset stops PWM slices 0 to 3 where they are, and leaves the rest running."""
    return gpio % 16 // 2 < 4
