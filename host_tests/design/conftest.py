import pytest

from backlightctl.design.request import work_out

_EXAMPLES = {
    "max20446b": {"vin": "9:16", "vled": "18:21", "current": "100m", "fsw": "2.2M"},
    "max20446c": {"vin": "9:16", "vled": "18:21", "current": "100m", "fsw": "2.2M"},
    "max20056b": {"vin": "9:16", "vled": "18:21", "current": "100m", "fsw": "2.2M"},
    "pam2846": {"vin": "12", "vled": "32", "current": "20m"},
    "map3622": {"vin": "175", "vled": "135", "current": "425m", "fsw": "50k", "ripple": "300m"},
}


@pytest.fixture
def design():
    """A chip's usual design, with some options changed."""
    return lambda chip, **changes: work_out(chip, _EXAMPLES[chip] | changes)
