"""A pin from its number and back, and its interrupt."""

from machine import Pin
from micropython import const, schedule

from .._checks import ConfigError
from . import IS_RP2, RADIO_GPIOS

if False:
    from .._types import Action, Callable

_MOST_EDGES = const(4)


def open_pin(name: str, gpio: int) -> Pin:
    """The pin, left as it is, if this board has it to spare."""
    if gpio in RADIO_GPIOS:
        raise ConfigError("%s: GPIO %d belongs to this board's radio; choose another pin" % (name, gpio))
    try:
        return Pin(gpio)
    except ValueError:
        raise ConfigError("%s: this MCU has no GPIO %d" % (name, gpio))


def gpio_of(pin: Pin) -> int:
    """Pin has no accessor for its number, but prints as Pin(5) or Pin(GPIO5, mode=...)."""
    return int(repr(pin)[4:].replace("GPIO", "").replace(")", ",").split(",")[0])


class Watch:
    """Calls `handler` softly at a pin's first edge since take(), and `at_once` at each, perhaps with no heap.

    After a few edges it stops listening until the next take(), so that no signal can starve other callbacks.
    """

    def __init__(self, pin: Pin, handler: "Action", at_once: "Callable[[Pin], None] | None" = None) -> None:
        self.pin, self._at_once = pin, at_once
        self._on_edge, self._handler = self._edge, lambda _: handler()
        self._edges, self._listening = 0, False
        self.take()

    def take(self) -> int:
        """The edges since the last call, as far as it has counted."""
        edges, self._edges = self._edges, 0
        if not self._listening:
            self._listening = True
            if IS_RP2:  # on an ESP32 a handler always waits for the running callback to end
                self.pin.irq(self._on_edge, Pin.IRQ_FALLING | Pin.IRQ_RISING, hard=True)
            else:
                self.pin.irq(self._on_edge, Pin.IRQ_FALLING | Pin.IRQ_RISING)
        return edges

    def close(self) -> None:
        self.pin.irq(None)

    def _edge(self, pin: Pin) -> None:
        if self._at_once:
            self._at_once(pin)
        self._edges += 1
        if self._edges == _MOST_EDGES:
            self._listening = False
            pin.irq(None)
        elif self._edges == 1:
            try:
                schedule(self._handler, None)
            except RuntimeError:  # the queue is full, and the next tick or poll will find it
                pass
