"""A Raspberry Pi Pico, emulated by rp2040py, running an official MicroPython image among the chip models."""

from .flash import NoImage, find_image
from .pico import BoardError, Pico
from .serial_port import SerialPort

__all__ = ["BoardError", "NoImage", "Pico", "SerialPort", "find_image"]
