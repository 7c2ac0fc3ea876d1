"""Records a bench's pins and LED currents, and writes them as a VCD file."""

import heapq
import math
from collections.abc import Iterator
from functools import partial
from operator import itemgetter
from pathlib import Path

from vcd import VCDWriter

from .bench import Bench
from .clock import MS
from .wire import SUPPLY_V, Pulses, Signal, Wire
from .wiring import ANALOG_PINS, chip_pins

_TIMESCALES = {1: "1 ns", 10: "10 ns", 100: "100 ns", 1000: "1 us"}

_History = list[tuple[int, Signal]]
_Change = tuple[float, int | float | str]


class Trace:
    """Records from now until `stop()`. It grows with time, so leave it off a long run."""

    def __init__(self, bench: Bench, every_ms: float = 5) -> None:
        if not every_ms * MS >= 1:
            raise ValueError(f"every_ms: {every_ms} is not a time above 0")
        self._bench, self._every_ns = bench, round(every_ms * MS)
        self._stopped_ns: int | None = None
        self.times_ns: list[int] = []
        self.current_ma: dict[str, list[float]] = {name: [] for name in bench.models}
        self._pins: dict[tuple[str, str], _History] = {}
        for light in bench.config.get("lights", ()):
            for pin, gpio in chip_pins(light).items():
                wire = bench.wire(gpio)
                history = self._pins[light["name"], pin] = [(bench.clock.now, wire.signal)]
                wire.listen(partial(self._note, history, wire))
        self._sample()

    def stop(self) -> None:
        if self._stopped_ns is None:
            self._stopped_ns = self._bench.clock.now
            self._alarm.cancel()

    def write_vcd(self, path: str | Path, resolution_ns: int = 100) -> None:
        """A scope for each light. PulseView keeps every sample, so a finer resolution costs it memory."""
        if resolution_ns not in _TIMESCALES:
            raise ValueError(f"resolution_ns: {resolution_ns} is not one of {list(_TIMESCALES)}")
        end = self._bench.clock.now if self._stopped_ns is None else self._stopped_ns
        with open(path, "w", encoding="ascii", errors="replace") as file:
            writer = VCDWriter(file, _TIMESCALES[resolution_ns], date="", version="backlight_sim")
            streams = []
            for light, name, kind, changes in self._channels(end):
                scope = "_".join(light.split())
                # PulseView shows no scopes, so the name repeats the light's.
                variable = writer.register_var((scope,), f"{scope}_{name}", kind, 1 if kind == "wire" else 64)
                streams.append([(when, variable, value) for when, value in changes])
            for when, variable, value in heapq.merge(*streams, key=itemgetter(0)):
                writer.change(variable, round(when / resolution_ns), value)
            writer.close(round(end / resolution_ns))

    def _channels(self, end: int) -> Iterator[tuple[str, str, str, Iterator[_Change]]]:
        for (light, pin), history in self._pins.items():
            if pin in ANALOG_PINS:
                yield light, f"{pin}_v", "real", ((when, _mean_volts(signal)) for when, signal in history)
            else:
                yield light, pin, "wire", _edges(history, end)
        for light, samples in self.current_ma.items():
            yield light, "led_ma", "real", zip(self.times_ns, samples, strict=True)

    def _note(self, history: _History, wire: Wire) -> None:
        if self._stopped_ns is None:
            history.append((wire.clock.now, wire.signal))

    def _sample(self) -> None:
        self.times_ns.append(self._bench.clock.now)
        for name, samples in self.current_ma.items():
            samples.append(self._bench.models[name].current_ma())
        self._alarm = self._bench.clock.after(self._every_ns, self._sample)


def _mean_volts(signal: Signal) -> float:
    if isinstance(signal, Pulses):
        return SUPPLY_V * signal.high_ns / signal.period_ns
    return signal.volts if signal else 0.0


def _edges(history: _History, end: int) -> Iterator[_Change]:
    ends = [when for when, _ in history[1:]] + [end]
    for (start, signal), stop in zip(history, ends, strict=True):
        if not isinstance(signal, Pulses):
            yield start, "z" if signal is None else int(signal.volts > SUPPLY_V / 2)
            continue
        period = math.floor((start - signal.origin_ns) / signal.period_ns)
        yield start, int(start < signal.origin_ns + period * signal.period_ns + signal.high_ns)
        while (rise := signal.origin_ns + period * signal.period_ns) < stop:
            for when, level in ((rise, 1), (rise + signal.high_ns, 0)):
                if start < when < stop:
                    yield when, level
            period += 1
