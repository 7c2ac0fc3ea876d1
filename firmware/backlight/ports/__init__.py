"""What differs between rp2 and esp32. Only this file is imported unless a chip needs more."""

import sys

IS_RP2 = sys.platform == "rp2"

# ESP32 builds from 1.25 refuse the virtual timer -1.
TIMER_ID = -1 if IS_RP2 else 0
