"""A simulated MCU with MicroPython's built-in modules, written from MicroPython's C source."""
