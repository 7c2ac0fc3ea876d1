"""Faults travel as bits of one small int, so that a healthy tick allocates nothing."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

# The first three kinds have a bit for each of six strings.
OPEN_LED = const(0x3F)
SHORT_TO_GROUND = const(0x3F << 6)
SHORTED_LED = const(0x3F << 12)
THERMAL_SHUTDOWN = const(1 << 18)
THERMAL_WARNING = const(1 << 19)
MOSFET_SHORT = const(1 << 20)
BOOST_OVERVOLTAGE = const(1 << 21)
BOOST_UNDERVOLTAGE = const(1 << 22)
IREF_OUT_OF_RANGE = const(1 << 23)
BUS_ERROR = const(1 << 24)
FAULT_PIN = const(1 << 25)
TEMPERATURE_SENSOR = const(1 << 26)
LIGHT_SENSOR = const(1 << 27)

# The chip holds these until it is restarted.
LATCHING = const(OPEN_LED | SHORT_TO_GROUND | MOSFET_SHORT | BOOST_UNDERVOLTAGE)
# The chip gives no light while it reports one of these.
STOPPING = const(SHORT_TO_GROUND | THERMAL_SHUTDOWN | MOSFET_SHORT | BOOST_UNDERVOLTAGE | IREF_OUT_OF_RANGE)

KINDS = (
    "open_led",
    "short_to_ground",
    "shorted_led",
    "thermal_shutdown",
    "thermal_warning",
    "mosfet_short",
    "boost_overvoltage",
    "boost_undervoltage",
    "iref_out_of_range",
    "bus_error",
    "fault_pin",
    "temperature_sensor",
    "light_sensor",
)


def bits_of(index: int) -> int:
    """The bits of KINDS[index]."""
    return 0x3F << 6 * index if index < 3 else 1 << index + 15


def describe(bits: int, latched: int = LATCHING) -> "list[dict[str, Any]]":
    return [
        {
            "kind": KINDS[bit // 6 if bit < 18 else bit - 15],
            "string": bit % 6 + 1 if bit < 18 else None,
            "latched": bool(latched >> bit & 1),
        }
        for bit in range(28)
        if bits >> bit & 1
    ]
