"""Finding the image. These need none, so they run in `make test`."""

import struct

import pytest

from backlight_sim.rp2040 import NoImage, Pico, find_image


def uf2(payload, address=0x10000000):
    header = struct.pack("<8I", 0x0A324655, 0x9E5D5157, 0x2000, address, 256, 0, 1, 0xE48BFF56)
    return header + payload.ljust(476, b"\0") + struct.pack("<I", 0x0AB16F30)


def test_without_an_image_the_board_says_where_to_get_one(monkeypatch):
    monkeypatch.delenv("MICROPYTHON_UF2", raising=False)
    with pytest.raises(NoImage, match=r"set MICROPYTHON_UF2 to .*micropython\.org"):
        Pico()


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (None, "not a file"),
        (b"", "not a whole UF2"),
        (uf2(b"Raspberry Pi Pico with RP2040")[:300], "not a whole UF2"),
        (b"<html>".ljust(512), "not a UF2"),
        (uf2(b"Raspberry Pi Pico W with RP2040"), "not MicroPython for the Raspberry Pi Pico"),
        (uf2(b"Raspberry Pi Pico with RP2040", address=0x20000000), "not MicroPython for"),
    ],
    ids=["absent", "empty", "cut short", "a web page", "another board", "not for flash"],
)
def test_a_wrong_file_is_refused(content, complaint, tmp_path, monkeypatch):
    path = tmp_path / "image.uf2"
    if content is not None:
        path.write_bytes(content)
    monkeypatch.setenv("MICROPYTHON_UF2", str(path))
    with pytest.raises(NoImage, match=complaint):
        find_image()
