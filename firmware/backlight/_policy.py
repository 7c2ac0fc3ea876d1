"""A user's own choice of what to do about each fault."""

from micropython import const

from ._checks import ConfigError, choice
from ._faults import BUS_ERROR, KINDS, Supervisor, bits_of

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_START_UP_ONLY = True


def set_policy(supervisor: Supervisor, chip: "Any", on_fault: "Any", on_bus_loss: str) -> None:
    if on_fault is not None and type(on_fault) is not dict:
        raise ConfigError("on_fault: %r is not a table; write {'open_led': 'off'}" % (on_fault,))
    for kind, action in (on_fault or {}).items():
        choice("on_fault", kind, tuple(KINDS.split()))
        if kind == "bus_error":
            raise ConfigError("on_fault: bus_error has its own setting; use on_bus_loss")
        choice(
            "on_fault." + kind,
            action,
            ("off",) if kind == "mosfet_short" else ("report", "off", "retry", "derate"),
        )
        bits = bits_of(kind)
        supervisor.stop_on = supervisor.stop_on & ~bits | bits * (action == "off")
        supervisor.retry_on = supervisor.retry_on & ~bits | bits * (action == "retry")
        supervisor.derate_on = supervisor.derate_on & ~bits | bits * (action == "derate")
    choice("on_bus_loss", on_bus_loss, ("hold", "off", "failsafe"))
    if on_bus_loss == "off":
        if "fsen" in chip._PINS and "en" not in chip._wired:
            raise ConfigError("on_bus_loss: only EN can switch off without the bus; wire en, or use 'hold'")
        supervisor.pause_on = BUS_ERROR
    elif on_bus_loss == "failsafe":
        if "fsen" not in chip._wired:
            raise ConfigError("on_bus_loss: 'failsafe' needs a MAX20446B with fsen and r_fsen; use 'hold'")
        chip._fall_back = True
