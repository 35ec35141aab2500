"""Every forecast survives a round trip, unless it is listed as one that cannot be saved."""

import pytest
from numpy.testing import assert_allclose
from saved_cases import CASES, TRUSTED
from saved_objects import UNSAVEABLE, figures, forecasts

from probfc.storage._archive import dumps, loads

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("name", CASES)
def test_a_forecast_is_saved_or_refused_for_the_listed_reason(name):
    for key, forecast in forecasts(name).items():
        if key in UNSAVEABLE:
            with pytest.raises(TypeError, match=f"the bound method {UNSAVEABLE[key]}:"):
                dumps(forecast)
        else:
            loaded = loads(dumps(forecast), TRUSTED)
            assert_allclose(figures(key, loaded), figures(key, forecast), err_msg=key)


def test_the_list_names_only_cases_that_exist():
    assert {key.partition("/")[2] for key in UNSAVEABLE} <= set(CASES)
