"""The host's end of the USB serial port."""

from collections.abc import Callable
from typing import Any

from rp2040py.usb.cdc import USBCDC


class UsbSerial:
    """Stays silent while it has nothing to send, as a real host does.

    rp2040py's own host answers with an empty packet every 10 µs. The interrupts would keep the CPU from
    ever sleeping, and would be counted in every measurement.
    """

    def __init__(self, controller: Any, on_output: Callable[[bytes], None]) -> None:
        self._controller = controller
        self._unsent = bytearray()
        self._open_read: tuple[int, int] | None = None
        self._cdc = USBCDC(controller)
        self._cdc.on_serial_data = lambda data: on_output(bytes(data))
        controller.on_endpoint_read = self._device_reads

    @property
    def connected(self) -> bool:
        return bool(self._cdc.dtr)

    def write(self, data: bytes) -> None:
        self._unsent += data
        self._send()

    def reset(self) -> None:
        self._unsent.clear()
        self._open_read = None

    def _device_reads(self, endpoint: int, size: int) -> None:
        if endpoint:
            self._open_read = (endpoint, size)
            self._send()

    def _send(self) -> None:
        if self._open_read and self._unsent:
            (endpoint, size), self._open_read = self._open_read, None
            self._controller.endpoint_read_done(endpoint, self._unsent[:size])
            del self._unsent[:size]
