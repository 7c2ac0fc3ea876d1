"""Read and print quantities as engineers write them: "49.9k", "4k7", "12 kΩ", "0R47", "100 mA"."""

import math
import re
import unicodedata
from decimal import Decimal

_OMEGA = "\u03a9"
_MU = "\u03bc"
_EXPONENTS = {"p": -12, "n": -9, "u": -6, _MU: -6, "m": -3, "k": 3, "K": 3, "M": 6, "G": 9}
_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}
_SPELLINGS = {"ohm": ("ohms", "ohm", _OMEGA, "R")}
_EXAMPLES = {
    "ohm": "470, 49.9k, 4k7 or 0R47",
    "A": "0.1, 100m or 100 mA",
    "V": "12, 3.3 V or 50m",
    "Hz": "400k or 2.2 MHz",
}
_PLAIN = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?) ?(\D?)", re.ASCII)
_LETTER_AS_POINT = re.compile(r"(\d*)(\D)(\d+)", re.ASCII)


def parse_quantity(value: object, unit: str) -> float:
    """Return `value`, a number or text, in base units. The caller checks its sign and range.

    Raises ValueError with a sentence that the caller can put after the name of the field.
    """
    if isinstance(value, str):
        number = _read_text(value, unit)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        number = float(Decimal(value))  # a huge int becomes inf, not an OverflowError
    else:
        raise _unreadable(value, unit)
    if not math.isfinite(number):
        raise _unreadable(value, unit)
    return number


def format_quantity(value: float, unit: str, digits: int = 4) -> str:
    """Return text such as "49.9 kΩ", which parse_quantity reads back."""
    symbol = _OMEGA if unit == "ohm" else unit
    rounded = Decimal(f"{value:.{digits}g}")  # first, so that 999.99 becomes 1 k
    exponent = rounded.adjusted() // 3 * 3
    if not rounded.is_finite() or exponent not in _PREFIXES:
        return f"{value:.{digits}g} {symbol}".rstrip()
    return f"{rounded.scaleb(-exponent).normalize():f} {_PREFIXES[exponent]}{symbol}".rstrip()


def _read_text(value: str, unit: str) -> float:
    if any(c.isdigit() and not c.isascii() for c in value):
        raise _unreadable(value, unit)  # NFKC would turn 10³ into 103
    # NFKC folds the ohm sign into omega, the micro sign into mu, and no-break spaces into spaces.
    text = " ".join(unicodedata.normalize("NFKC", value).replace("\u2212", "-").split())
    if "," in text:
        raise ValueError(
            f"{value!r} has a comma, which may mean decimals or thousands; "
            "use a point for decimals and nothing for thousands"
        )
    text = re.sub(r"(?i)meg", "M", _without_unit(text, unit))
    if match := _PLAIN.fullmatch(text):
        digits, prefix = match.groups()
    elif match := _LETTER_AS_POINT.fullmatch(text):
        whole, prefix, fraction = match.groups()
        digits = f"{whole}.{fraction}"
        if prefix.upper() == ("R" if unit == "ohm" else unit):
            prefix = ""
        elif not whole:
            raise _unreadable(value, unit)
    else:
        raise _unreadable(value, unit)
    if prefix and prefix not in _EXPONENTS:
        raise _unreadable(value, unit)
    return float(Decimal(digits).scaleb(_EXPONENTS.get(prefix, 0)))


def _without_unit(text: str, unit: str) -> str:
    for spelling in _SPELLINGS.get(unit, (unit,)):
        if spelling and text.lower().endswith(spelling.lower()):
            return text[: -len(spelling)].rstrip()
    return text


def _unreadable(value: object, unit: str) -> ValueError:
    what = {"ohm": "a resistance", "": "a number"}.get(unit, f"a value in {unit}")
    return ValueError(f"{value!r} is not {what}; write it like {_EXAMPLES.get(unit, '4.7, 47m or 4.7u')}")
