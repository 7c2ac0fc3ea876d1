"""Time, CPU share and RAM of the firmware on an emulated RP2040. See docs/measurements.md."""
