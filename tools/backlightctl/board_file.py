"""Board files: finding one, and turning it into the configuration that the firmware reads."""

from pathlib import Path
from typing import Any

from backlight_sim._paths import BOARDS
from backlightctl.board_text import read_toml

Config = dict[str, Any]


def load(name_or_path: str | Path) -> Config:
    from backlightctl.quantity import parse_quantity

    path = Path(name_or_path)
    data = read_toml(path if path.is_file() else BOARDS / f"{name_or_path}.toml")
    lights = []
    for name, table in data.pop("backlight").items():
        for key, value in table.items():
            if key.startswith("r_") and value != "vcc":
                table[key] = parse_quantity(value, "ohm")
        lights.append({"name": name, **table})
    return {"version": 1, **data, "lights": lights}
