"""A board with a serial port: real MicroPython (the unix port) in front of the simulated MCU and chips."""

from ._interpreter import NoMicroPython, find_micropython
from .board import VirtualBoard

__all__ = ["NoMicroPython", "VirtualBoard", "find_micropython"]
