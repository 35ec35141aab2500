"""A file long enough for the reader's shortcuts gives what a short one would."""

import io

import numpy as np
import pandas as pd
import pytest

import probfc as pf

DAYS = pd.date_range("2001-01-01", periods=6000)
IDS = ["007", "7", "1.1", "1.10", "NA", "Zürich"]


def long_table(ids=IDS):
    values = np.arange(len(ids) * len(DAYS), dtype=float)
    columns = {"store": np.repeat(ids, len(DAYS)), "ds": np.tile(DAYS, len(ids)), "y": values}
    return pd.DataFrame(columns)


def read(text, **options):
    assert len(text) > 500_000
    return pf.read_table(io.StringIO(text), long=True, **options)


def assert_holds(found, table):
    expected = table.sort_values(["store", "ds"])
    assert found["unique_id"].tolist() == expected["store"].tolist()
    np.testing.assert_array_equal(found["ds"], expected["ds"])
    np.testing.assert_array_equal(found["y"], expected["y"])


@pytest.mark.parametrize(
    "ids", [IDS, ["007", "7", "1.1", "1.10", "8"], ["a", " a", "a ", "b", "c"]]
)
@pytest.mark.parametrize("options", [{}, {"id": "store"}])
@pytest.mark.filterwarnings("ignore:the ids")
def test_ids_stay_as_typed_in_any_order_of_rows(ids, options):
    table = long_table(ids).sample(frac=1, random_state=0)
    assert_holds(read(table.to_csv(index=False), **options), table)


def test_a_rare_long_id_is_not_cut_short():
    table = long_table()
    table.loc[5, "store"] = "a name that is far longer than any in a sample"
    assert_holds(read(table.to_csv(index=False), id="store"), table)


def test_dates_with_the_day_first():
    table = long_table()
    assert_holds(read(table.to_csv(index=False, date_format="%d/%m/%Y"), id="store"), table)


def test_faults_name_their_lines_and_series():
    lines = long_table().to_csv(index=False).splitlines()
    lines[7000] = "7,2003-13-45,1"
    lines[13000] = lines[12999]
    with pytest.raises(ValueError, match=r"line 7001: '2003-13-45'"):
        read("\n".join(lines), id="store")
    with pytest.warns(UserWarning, match="2 series could not be read"):
        found = read("\n".join(lines), id="store", skip_bad_series=True)
    assert "lines 13000 and 13001" in found.attrs["failures"]["1.1"]
    assert set(found["unique_id"]) == set(IDS) - {"7", "1.1"}


def test_a_column_that_is_named_like_an_id_may_hold_numbers():
    table = long_table().assign(meter=np.tile([1.5, 2.0, np.nan], 12000))
    found = read(table.to_csv(index=False), id="store", columns=["y", "meter"])
    np.testing.assert_array_equal(found["meter"], table.sort_values(["store", "ds"])["meter"])


@pytest.mark.parametrize(
    ("stamp", "message"),
    [
        ("2003-09-27 00:00:00+01:00", "line 7001: .* UTC offset"),
        ("2003-02-30", "line 7001: '2003-02-30'"),
        ("", "line 7001: column 'ds' has no time stamp"),
    ],
)
def test_a_late_stamp_of_another_form_is_named(stamp, message):
    lines = long_table().to_csv(index=False).splitlines()
    lines[7000] = f"7,{stamp},1"
    with pytest.raises(ValueError, match=message):
        read("\n".join(lines), id="store")


def test_a_repeated_header_and_a_given_format():
    table = long_table()
    lines = table.to_csv(index=False).splitlines()
    assert_holds(read("\n".join([*lines[:9000], lines[0], *lines[9000:]]), id="store"), table)
    swapped = table.to_csv(index=False, date_format="%Y-%d-%m")
    assert_holds(read(swapped, id="store", date_format="%Y-%d-%m"), table)
