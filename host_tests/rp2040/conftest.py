import os

import pytest

from backlight_sim.rp2040 import NoImage, find_image


@pytest.fixture(scope="session")
def image():
    try:
        return find_image()
    except NoImage as error:
        # A name that leads nowhere is a mistake, which a skip would hide.
        if os.environ.get("MICROPYTHON_UF2"):
            pytest.fail(str(error), pytrace=False)
        pytest.skip(str(error))
