"""The record of LED current. Its cost grows with the number of changes, never with time."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from typing import Any

from ..clock import MS
from ._shapes import NO_CURRENT, SHUT, Gate, Settling, Track

WINDOW_WITHOUT_PWM_NS = MS
_STEPS_PER_TAU = 8  # how finely a settling current is listed


class Light:
    """Strings count from 0 here. Where one is asked for, None is the mean of them all."""

    def __init__(self, strings: int) -> None:
        self.gates = [Track(SHUT) for _ in range(strings)]
        self.sinks = [Track(NO_CURRENT) for _ in range(strings)]
        self._windows: dict[int | None, Track[float]] = {}

    def set_sink(self, index: int, when: float, sink: Settling) -> None:
        """A sink cannot source: while it is asked for less than nothing, the string is dark."""
        track, first = self.sinks[index], sink.at(when)
        track.set(when, sink if first >= 0 else NO_CURRENT)
        if sink.final and (first < 0) != (sink.final < 0):
            crossing = sink.since_ns + sink.tau_ns * math.log(-sink.excess / sink.final)
            track.set(max(when, crossing), sink if first < 0 else NO_CURRENT)

    def set_period(self, when: float, period_ns: float, strings: Sequence[int]) -> None:
        for key in (None, *strings):
            if key in self._windows:
                self._windows[key].set(when, period_ns)
            else:
                self._windows[key] = Track(period_ns)  # a period is only known after it has begun

    def window_ns(self, when: float, string: int | None) -> float:
        return self._window_track(string).at(when)

    def average_ma(self, end: float, length: float, string: int | None) -> float:
        strings, charge = self._strings(string), 0.0
        for index in strings:
            for start, stop, gate, sink in self._lit_pieces(index, end, -length, 0):
                area = sink.final * gate.open_ns(end, start, stop)
                if sink.excess:
                    for rise, fall in gate.pulses(end, start, min(stop, sink.settled_ns - end)):
                        area += sink.excess_area(end, rise, fall) if fall > rise else 0
                charge += gate.level * area
        return max(0.0, charge / length / len(strings))

    def brightest_ma(self, since: float, now: float, string: int | None) -> float:
        """Light is judged by the dimming period that it was made with, should that have changed."""
        strings, brightest = self._strings(string), 0.0
        for start, end, window in self._window_track(string).pieces(0, since, now):
            for first, last in self._eventful_spans(strings, start, end, window):
                # The charge in a sliding window changes slope as each step enters it and leaves it.
                steps = self._steps(strings, first, last - first)
                steps += [(when + window, -step) for when, step in steps]
                steps.sort()
                charge = slope = before = most = 0.0
                for when, step in steps:
                    charge += slope * (when - before)
                    if charge > most:
                        most = charge
                    slope += step
                    before = when
                brightest = max(brightest, most / window / len(strings))
        return brightest

    def waveform(self, start: float, end: float, string: int | None) -> list[tuple[float, float]]:
        strings, total = self._strings(string), 0.0
        levels = {0.0: 0.0}
        for when, step in sorted(self._steps(strings, start, end - start)):
            total += step
            levels[round(when, 3)] = abs(round(total / len(strings), 9))
        points: list[tuple[float, float]] = []
        for when, ma in levels.items():
            if not points or (ma != points[-1][1] and when < round(end - start, 3)):
                points.append((start + when, ma))
        return points

    def forget(self, before: float) -> None:
        tracks: list[Track[Any]] = [*self.gates, *self.sinks, *self._windows.values()]
        for track in tracks:
            track.forget(before)

    def _window_track(self, string: int | None) -> Track[float]:
        return self._windows.get(string) or Track(WINDOW_WITHOUT_PWM_NS)

    def _strings(self, string: int | None) -> Sequence[int]:
        return range(len(self.gates)) if string is None else (string,)

    def _lit_pieces(
        self, index: int, base: float, start: float, end: float
    ) -> Iterator[tuple[float, float, Gate, Settling]]:
        for first, last, sink in self.sinks[index].pieces(base, start, end):
            if sink.final or sink.excess:
                for begin, stop, gate in self.gates[index].pieces(base, first, last):
                    if gate.level:
                        yield begin, stop, gate, sink

    def _steps(self, strings: Sequence[int], base: float, length: float) -> list[tuple[float, float]]:
        """Every (time from `base`, change of current) in a span that starts and ends dark, unsorted."""
        steps: list[tuple[float, float]] = []
        for index in strings:
            for start, end, gate, sink in self._lit_pieces(index, base, 0, length):
                final_ma = gate.level * sink.final
                for rise, fall in gate.pulses(base, start, end):
                    while sink.excess and rise < fall and base + rise < sink.settled_ns:
                        stop = min(fall, rise + sink.tau_ns / _STEPS_PER_TAU)
                        ma = final_ma + gate.level * sink.excess_area(base, rise, stop) / (stop - rise)
                        steps += (rise, ma), (stop, -ma)
                        rise = stop
                    if rise < fall:
                        steps += (rise, final_ma), (fall, -final_ma)
        return steps

    def _eventful_spans(
        self, strings: Sequence[int], start: float, end: float, window: float
    ) -> list[tuple[float, float]]:
        """The surroundings of each change. Between them every window holds the same light."""
        changes = [(start, start)]
        for index in strings:
            starts = self.gates[index].starts
            changes += [(at, at) for at in starts[bisect_right(starts, start) : bisect_left(starts, end)]]
            for first, last, sink in self.sinks[index].pieces(0, start, end):
                changes.append((first, max(first, min(last, sink.settled_ns))))
        changes.sort()
        spans: list[tuple[float, float]] = []
        first, last = start, start
        for begin, stop in changes:
            if begin - window > last:
                spans.append((first, last))
                first = int(begin - window)
            last = max(last, stop + window)
        return [*spans, (first, min(last, end))]
