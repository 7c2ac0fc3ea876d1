"""The measurements. Each takes a Rig and yields figures; docs/measurements.md gives the methods."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from backlight_sim.clock import MS, SECOND
from backlight_sim.rp2040 import BoardError, Pico
from backlight_sim.wire import Pulses, Wire
from backlight_sim.wiring import chip_pins

from . import boards
from .boards import CHIPS, Config
from .figure import Figure
from .soft_reset import reset_until_safe

_LEVEL = 50
_SETTLE_MS = 800  # longer than any chip's start-up
_ONE_STEP_NS = 2 * MS  # pins that change this close together make one step
_ON_BOARD = Path(__file__).with_name("on_board.py")
# Neighbours differ, so that no call can be skipped as a repeat.
_VALUES = "(40, 41) * 5 + (40,)"
_PREPARE = """
import backlight
def set_brightness(value, bl=bl):
    bl.brightness = value
"""


class _Board:
    """A board that has booted to a saved level, and what that boot cost."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.pico = pico = boards.flashed(config, saved=_LEVEL)
        pico.run_to_boot_py()
        start = pico.clock.now
        light: list[tuple[int, float]] = []

        def sample() -> None:
            light.append((pico.clock.now, sum(model.current_ma() for model in pico.models.values())))

        pico.run_until(lambda: sample() or pico.connected)  # type: ignore[func-returns-value]
        self.prompt_ms = (pico.clock.now - start) / MS
        for _ in range(_SETTLE_MS):
            pico.run(1)
            sample()
        final = light[-1][1]
        self.lit_ms = (max(at for at, ma in light if abs(ma - final) >= final / 100) - start) / MS + 1

        pico.boot()
        self.heap_kb = _heap_in_use_kb(pico)
        if errors := pico.eval("__import__('backlight').errors"):
            raise BoardError(f"The firmware did not start: {errors}")
        if not all(model.current_ma() for model in pico.models.values()):
            raise BoardError("A light stayed dark after boot")
        pico.exec(_ON_BOARD.read_text() + _PREPARE)

    def at_rest(self) -> Pico:
        """Lit and steady, with the timer on and no save due."""
        self.pico.exec(f"""
            backlight.use_timer(True)
            for light in lights.values():
                light.brightness = {_LEVEL}
            bl.save()
        """)
        self.pico.run(200)
        return self.pico


class Rig:
    """Boots each board when it is first needed, as a boot is the slow part."""

    def __init__(self, chips: Sequence[str]) -> None:
        self.chips = chips
        self.whole = set(chips) == set(CHIPS)
        self._boards: dict[str, _Board] = {}

    def one(self, chip: str) -> _Board:
        return self._board(chip, partial(boards.one_chip, chip))

    def five(self) -> _Board:
        return self._board("five", boards.five_chips)

    def _board(self, name: str, config: Callable[[], Config]) -> _Board:
        if name not in self._boards:
            self._boards[name] = _Board(config())
        return self._boards[name]


def set_brightness(rig: Rig) -> Iterator[Figure]:
    for chip in rig.chips:
        if chip == "MAX20446B":
            yield from _set_beside_references(rig.one(chip))
        else:
            yield Figure(f"`bl.brightness = 40`, {chip}", _median_us(rig.one(chip).at_rest(), _VALUES), "µs")


def _set_beside_references(board: _Board) -> Iterator[Figure]:
    pico = board.at_rest()
    ours = _median_us(pico, _VALUES)
    fraction = _median_us(pico, "(40.5, 41.5) * 5 + (40.5,)")

    light = board.config["lights"][0]
    pico.exec(f"""
        backlight.use_timer(False)
        i2c = __import__('machine').I2C({light["i2c"]})
        def plain(value): plain_way(i2c, value)
        def burst(value): bare_burst(i2c)
    """)
    transfers = pico.buses[light["sda"]].transfers

    def on_the_wire(action: str) -> tuple[int, int]:
        transfers.clear()
        pico.exec(f"{action}(40)")
        return len(transfers), sum(1 + len(transfer.data) for transfer in transfers)

    count, size = on_the_wire("set_brightness")
    # The references sit one call deeper than the line that sets the brightness.
    pico.exec("def deeper(value): nothing(value)")
    depth = _median_us(pico, _VALUES, "deeper")
    plain, burst = (_median_us(pico, _VALUES, action) - depth for action in ("plain", "burst"))
    for action, name, took in (("plain", "The plain way", plain), ("burst", "The bare burst", burst)):
        yield Figure(f"{name}, CPU time", took, "µs")
        yield Figure(f"{name}, heap", pico.eval(f"heap_taken({action}, (40,))"), "bytes")
        yield Figure(f"{name}, on the wire", on_the_wire(action)[1], "bytes")
    yield Figure("`bl.brightness = 40`, MAX20446B", ours, "µs")
    yield Figure("… against the plain way", ours / plain, "×", at_most=0.33)
    yield Figure("… against the bare burst", ours / burst, "×")
    yield Figure("… I²C", count, "transfer", at_most=1)
    yield Figure("… on the wire", size, "bytes", at_most=16)
    yield Figure("`bl.brightness = 40.5`, MAX20446B", fraction, "µs")


def _median_us(pico: Pico, values: str, action: str = "set_brightness") -> float:
    # The median leaves out the calls that a tick fell into.
    return float(statistics.median(pico.eval(f"call_us({action}, {values}, 7)")))


def heap_taken(rig: Rig) -> Iterator[Figure]:
    for chip in rig.chips:
        pico = rig.one(chip).at_rest()
        idle = pico.eval("heap_taken(time.sleep_ms, (2000,))")
        sets = pico.eval("heap_taken(set_brightness, (40, 1, 100, 2, 41))")
        pico.exec("bl.brightness = 1; bl.fade(100, ms=600)")
        fade = pico.eval("heap_taken(time.sleep_ms, (700,))")
        yield Figure(f"Five changes of brightness, {chip}", sets, "bytes", at_most=0)
        yield Figure(f"A fade's ticks, {chip}", fade, "bytes", at_most=0)
        yield Figure(f"2 s of idle ticks, {chip}", idle, "bytes", at_most=0)


def cpu_share(rig: Rig) -> Iterator[Figure]:
    for chip in rig.chips:
        board = rig.one(chip)
        pico = board.at_rest()
        yield Figure(f"Idle, {chip}", _busy_percent(pico, 2000), "%", at_most=0.5)

        pico.exec("bl.fade(95, ms=1300)")
        pico.run(100)
        steps = _count_steps(board)
        yield Figure(f"Fading, {chip}", _busy_percent(pico, 1000), "%", at_most=5)
        yield Figure("… steps a second", steps(), "/s", at_least=100)


def _busy_percent(pico: Pico, ms: int) -> float:
    before = pico.clock.busy_ns
    pico.run(ms)
    return 100 * (pico.clock.busy_ns - before) / (ms * MS)


def _count_steps(board: _Board) -> Callable[[], int]:
    """Start counting what reaches the chip: new pulse widths on its pins, or on-times on the bus."""
    pico = board.pico
    start = pico.clock.now
    steps: list[int] = []

    def width(wire: Wire) -> object:
        return wire.signal.high_ns if isinstance(wire.signal, Pulses) else wire.signal

    def changed(wire: Wire) -> None:
        before, widths[wire] = widths[wire], width(wire)
        if widths[wire] != before and (not steps or pico.clock.now - steps[-1] > _ONE_STEP_NS):
            steps.append(pico.clock.now)

    widths = {wire: width(wire) for wire in map(pico.wire, chip_pins(board.config["lights"][0]).values())}
    for wire in widths:
        wire.listen(partial(changed, wire))
    for bus in pico.buses.values():
        bus.transfers.clear()

    def rate() -> int:
        writes = [t for bus in pico.buses.values() for t in bus.transfers if not t.read and len(t.data) > 2]
        return round((len(writes) + len(steps)) * SECOND / (pico.clock.now - start))

    return rate


def ram(rig: Rig) -> Iterator[Figure]:
    bare = Pico()
    bare.boot()
    yield Figure("MicroPython alone", _heap_in_use_kb(bare), "KB")
    for chip in rig.chips:
        yield Figure(f"One {chip}", rig.one(chip).heap_kb, "KB", at_most=30 if chip == "MAX20446B" else None)
    if rig.whole:
        yield Figure("All five chips", rig.five().heap_kb, "KB", at_most=60)


def _heap_in_use_kb(pico: Pico) -> float:
    return int(pico.exec("import gc; gc.collect(); print(gc.mem_alloc())")) / 1024


def boot(rig: Rig) -> Iterator[Figure]:
    for chip in rig.chips:
        board = rig.one(chip)
        yield Figure(f"To the prompt, {chip}", board.prompt_ms, "ms", at_most=300)
        yield Figure("… to the saved level", board.lit_ms, "ms")
    if rig.whole:
        yield Figure("To the prompt, all five chips", rig.five().prompt_ms, "ms")


def scaling(rig: Rig) -> Iterator[Figure]:
    cost = {}
    for count in (1, 5, 10):
        pico = boards.flashed(boards.row_of_lights(count), saved=_LEVEL)
        pico.boot()
        pico.run(200)
        pico.exec(_ON_BOARD.read_text() + _PREPARE)
        pico.exec("backlight.use_timer(False)\nfor light in lights.values(): light.fade(95, ms=2000)")
        cost[count] = statistics.mean(pico.eval("call_us(lambda _: backlight.tick(), (0,) * 21, 10)")[1:])
        yield Figure(f"A tick, {count} fading", cost[count], "µs")
    yield Figure("5 lights against 1", cost[5] / cost[1], "×", at_most=5)
    yield Figure("10 lights against 5", cost[10] / cost[5], "×", at_most=2)


def soft_reset(rig: Rig) -> Iterator[Figure]:
    yield from _window("one MAX20446C", _Board(boards.freezing_dim()))
    if rig.whole:
        yield from _window("all five chips", rig.five())


def _window(label: str, board: _Board) -> Iterator[Figure]:
    pulsing = next(light for light in board.config["lights"] if light["chip"] == "MAX20446C")
    # The others are at 100, so that none is safe by the luck of freezing low.
    board.pico.exec(
        f"for name in lights: lights[name].brightness = 50 if name == {pulsing['name']!r} else 100"
    )
    board.pico.run(100)
    window = reset_until_safe(board.pico, board.config, pulsing["dim"])
    yield Figure(f"PWM frozen until every light is dark, {label}", window.ms, "ms", at_most=10)
    yield Figure("… of which before `boot.py`", (window.boot_py_at - window.frozen_at) / MS, "ms")


# In running order: the reset comes last, as it leaves its board in mid-boot.
GROUPS: dict[str, tuple[str, Callable[[Rig], Iterator[Figure]]]] = {
    "boot": ("From the start of boot.py", boot),
    "ram": ("Heap in use after boot", ram),
    "cpu": ("CPU share of one light", cpu_share),
    "heap": ("Heap taken while running", heap_taken),
    "set": ("Setting the brightness", set_brightness),
    "scaling": ("Several lights", scaling),
    "reset": ("The soft-reset window", soft_reset),
}
