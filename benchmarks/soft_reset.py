"""How long a soft reset leaves PWM pins frozen before boot.py has made every output safe."""

from dataclasses import dataclass

from backlight_sim.boot_file import safe_pins
from backlight_sim.clock import MS
from backlight_sim.rp2040 import Pico
from backlight_sim.wire import HIGH, LOW, Pulses

from .boards import Config


@dataclass(frozen=True)
class Window:
    frozen_at: int  # ns
    frozen_high: bool
    boot_py_at: int
    safe_at: int

    @property
    def ms(self) -> float:
        return (self.safe_at - self.frozen_at) / MS


def reset_until_safe(pico: Pico, config: Config, dim: int) -> Window:
    """Press Ctrl-D while GPIO `dim` pulses, and stop as the last output is made safe."""
    safe = safe_pins(config)
    wire = pico.wire(dim)
    if not isinstance(wire.signal, Pulses):
        raise ValueError(f"GPIO {dim} is not pulsing, so there is nothing to freeze")
    changes: list[tuple[int, bool]] = []
    wire.listen(lambda: changes.append((pico.clock.now, wire.signal == HIGH)))

    pico.soft_reset()
    pico.run_to_boot_py()
    boot_py_at = pico.clock.now
    pico.run_until(
        lambda: all(pico.wire(gpio).signal == (HIGH if level else LOW) for gpio, level in safe),
        within_ms=1000,
        step_ms=0.01,
    )
    return Window(*changes[0], boot_py_at, pico.clock.now)
