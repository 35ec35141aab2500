"""Files as they are exported give the right numbers on the right stamps, or a clear refusal."""

import gzip
import io
import os
import subprocess
import sys
import zipfile
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import probfc as pf
from probfc.cli.main import main
from probfc.reading import _sources

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def read(content, **options):
    return pf.read_table(
        io.BytesIO(content.encode() if isinstance(content, str) else content), **options
    )


def assert_holds(table, values, stamps=None):
    np.testing.assert_array_equal(table.to_numpy().ravel(), np.ravel(values))
    if stamps is not None:
        assert table.index.tolist() == list(pd.to_datetime(stamps))


DATES = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%b-%y",
    "%B %d, %Y",
    "%Y/%m/%d",
    "%m/%d/%y",
]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p"]


@settings(max_examples=250, derandomize=True, database=None, deadline=None)
@given(
    sep=st.sampled_from(",;\t|"),
    marks=st.sampled_from(
        [(".", ""), (",", ""), (".", ","), (",", "."), (",", "\xa0"), (".", "'")]
    ),
    date=st.sampled_from(DATES),
    clock=st.sampled_from(CLOCKS),
    stamp=st.sampled_from(["one", "two", "interval"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    blank=st.sampled_from(["", "NA", "n/a", "-", "#N/A", "null"]),
    quirks=st.sets(
        st.sampled_from(
            ["title", "footer", "gaps", "trailing", "shuffled", "gzip", "bare", "quoted"]
        )
    ),
    seed=st.integers(0, 99),
)
def test_round_trip(sep, marks, date, clock, stamp, encoding, newline, blank, quirks, seed):
    rng = np.random.default_rng(seed)
    stamps = pd.date_range("2023-01-10", periods=20, freq="6h")
    values = rng.normal(0, 3000, (20, 2)).round(2)
    values[rng.integers(20), 1] = np.nan

    def number(value):
        return blank if np.isnan(value) else f"{value:,.2f}".translate({44: marks[1], 46: marks[0]})

    def times(t):
        start, end = (each.strftime(f"{date} {clock}") for each in (t, t + pd.Timedelta("6h")))
        forms = {"one": [start], "two": [t.strftime(date), t.strftime(clock)]}
        return forms.get(stamp, [f"{start} - {end}"])

    rows = [times(t) + [number(v) for v in row] for t, row in zip(stamps, values, strict=True)]
    if "shuffled" in quirks:
        rows = [rows[k] for k in rng.permutation(20)]
    if "gaps" in quirks:
        rows[5:5] = [[], [""] * len(rows[0])]
    if "bare" not in quirks:
        rows.insert(0, ["Date", "Time"][: 1 + (stamp == "two")] + [" Débit ", "Heat"])
    rows = (
        [["Monthly report"], []] * ("title" in quirks)
        + rows
        + [["Source: us"]] * ("footer" in quirks)
    )
    lines = [
        sep.join(f'"{c}"' if sep in c or "quoted" in quirks else c for c in row)
        + sep * ("trailing" in quirks)
        for row in rows
    ]
    data = newline.join(lines).encode(encoding)
    table = read(gzip.compress(data) if "gzip" in quirks else data)
    assert_holds(table, values, stamps)
    assert "bare" in quirks or list(table) == ["Débit", "Heat"]


DAYS = ["2024-01-30", "2024-01-31", "2024-02-01"]


@pytest.mark.parametrize(
    ("text", "stamps"),
    [
        ("date,y\n45321,1\n45322,2\n45323,3", DAYS),
        ("date,y\n20240130,1\n20240131,2\n20240201,3", DAYS),
        ("y;Tag\n1;30. Jan. 2024\n2;31. Jan. 2024\n3;1. Februar 2024", DAYS),
        ("Year,Month,Day,y\n2024,1,30,1\n2024,1,31,2\n2024,2,1,3", DAYS),
        (",date,y\n0,2024-01-30,1\n1,2024-01-31,2\n2,2024-02-01,3", DAYS),
        ("date  y\n2024-01-30   1\n2024-01-31   2\n2024-02-01   3", DAYS),
        ("sep=;\ndate;y\n;(MW)\n2024-01-30;1\n2024-01-31;2\n2024-02-01;3\nTotal;6", DAYS),
        ("date,y\n2024-01-30,1\ndate,y\n2024-01-31,2\n2024-02-01,3", DAYS),
        ("# note, with a comma\ndate,y,,\n2024-01-30,$1,,\n2024-01-31,$2,,\n2024-02-01,$3,,", DAYS),
        ("shop,2024-01-30,2024-01-31,2024-02-01\na,1,2,3", DAYS),
        ("q,y\n2023Q4,1\n2024Q1,2\n2024Q2,3", ["2023-10-01", "2024-01-01", "2024-04-01"]),
        ("m,y\nNov-23,1\nDec-23,2\nJan-24,3", ["2023-11-01", "2023-12-01", "2024-01-01"]),
        (
            "t,y\n2024-10-27T02:00+02:00,1\n2024-10-27T02:00+01:00,2\n2024-10-27T03:00+01:00,3",
            ["2024-10-27 00:00Z", "2024-10-27 01:00Z", "2024-10-27 02:00Z"],
        ),
        ("1\n2\n3\n", None),
        ("load\n1,0\n2,0\n3,0\n", None),
    ],
)
def test_forms(text, stamps):
    assert_holds(read(text), [1, 2, 3], stamps)


def test_an_empty_line_without_dates_is_a_gap():
    assert_holds(read("y\n1\n\n3\nNA\n5\n"), [1, np.nan, 3, np.nan, 5])


def test_codes_for_missing():
    assert_holds(
        read("date,y\n2024-01-01,-999\n2024-01-02,ill\n2024-01-03,2", missing=[-999, "ill"]),
        [np.nan, np.nan, 2],
    )


@pytest.mark.parametrize("form", ["date,hour,y\n{day},{hour},{k}", "t,y\n{day} {hour},{k}"])
@pytest.mark.parametrize(
    ("day", "hours"), [("2024-06-13", 24), ("2024-10-27", 25), ("2024-03-31", 23)]
)
def test_hours_numbered_from_one(form, day, hours):
    header, row = form.split("\n")
    before = str(pd.Timestamp(day) - pd.Timedelta("1D"))[:10]
    slots = [(before, h) for h in range(1, 25)] + [(day, h) for h in range(1, hours + 1)]
    rows = [row.format(day=d, hour=h, k=k) for k, (d, h) in enumerate(slots)]
    table = read("\n".join([header, *rows]), tz="Europe/Madrid")
    assert_holds(
        table,
        range(len(slots)),
        pd.date_range(before, periods=len(slots), freq="h", tz="Europe/Madrid"),
    )


def test_workbooks_parquet_and_archives():
    frame = pd.DataFrame({"y": [1.5, np.nan, 3.125]}, pd.DatetimeIndex(DAYS, name="day"))
    xlsx, xls, archive = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with pd.ExcelWriter(xlsx, engine="openpyxl") as book:
        pd.DataFrame(["Notes"]).to_excel(book, sheet_name="About", index=False, header=False)
        frame.to_excel(book, startrow=2, startcol=1)
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for k, (day, text) in enumerate(zip(DAYS, ["1,5", "-", "3,125"], strict=True)):
        sheet.write(k, 0, datetime.fromisoformat(day), xlwt.easyxf(num_format_str="DD/MM/YY"))
        sheet.write(k, 1, text)
    book.save(xls)
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("data.csv", frame.to_csv())
    for data in (xlsx.getvalue(), xls.getvalue(), archive.getvalue(), frame.to_parquet()):
        assert_holds(read(data), frame, DAYS)


def test_a_long_table_across_the_clock_change():
    rows = [
        f"{farm},27.10.2024 0{hour}:00,{k + 10 * (farm == 'b')}"
        for k, hour in enumerate([1, 2, 2, 3])
        for farm in "ba"
    ]
    text = "\n".join(["farm,time,power", *rows])
    table = read(text, tz="Europe/Berlin", id="farm")
    assert table.to_dict("list") == {"a": [0, 1, 2, 3], "b": [10, 11, 12, 13]}
    assert list(read(text, tz="Europe/Berlin", id="farm", long=True)) == [
        "unique_id",
        "ds",
        "power",
    ]


def test_quirks_of_grid_operators():
    blank_hour = (
        '"MTU (CET/CEST)","Price","Currency","BZN|XX"\n'
        '"31.03.2019 01:00 - 31.03.2019 02:00","1.50","EUR"\n'
        '"31.03.2019 02:00 - 31.03.2019 03:00","",""\n'
        '"31.03.2019 03:00 - 31.03.2019 04:00","2.50","EUR"\n'
    )
    wrong_end = (
        "\ufeffvon;bis;Preis;Leer\r\n31.03.2019 01:00;30.03.2019 02:00;1,50;-\r\n"
        "31.03.2019 03:00;31.03.2019 04:00;2,50;-\r\n"
    )
    filled_hour = "Zone\tDate\tHeures\tDébit\n" + "".join(
        f"Nord\t2019-03-31\t0{h}:00\t{v}\t\n" for h, v in [(1, 1.5), (2, 9), (3, 2.5)]
    )
    stamps = ["2019-03-31 00:00Z", "2019-03-31 01:00Z"]
    for content in (blank_hour, wrong_end):
        assert_holds(read(content, tz="Europe/Paris").dropna(axis=1), [1.5, 2.5], stamps)
    with pytest.warns(UserWarning, match="line 3 .* Europe/Paris skips"):
        table = read(
            (filled_hour + "Sans garantie, aucune.\n\n").encode("cp1252"), tz="Europe/Paris"
        )
    assert_holds(table, [1.5, 2.5], stamps)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("date,y\n", "no numbers or dates"),
        (
            "date,y\n2024-01-01,1\n2024-01-02,12x\n2024-01-03,3",
            "line 3: column 'y' has the text '12x'",
        ),
        ("date,y\n2024-01-01,x\n2024-01-02,2\n2024-01-03,3", "line 2: column 'y'"),
        ("y\n1\n2\n3\nx\n5", "line 5: column 'y'"),
        ("date,y\n2024-01-01,1\n2024-01-02,-inf", "line 3: column 'y' has an infinite"),
        ("date,y\n2024-01-01,1\n2024-01-01,2", "lines 2 and 3.*tz="),
        ("date,y\n01/02/2024,1\n01/03/2024,2", "dayfirst="),
        ("date,y\n13/02/2024,1\n14/02/2024,2\n02/15/2024,3", "line 4: '02/15/2024'"),
        ("date,y\n2024-02-28,1\n2024-02-29,2\n2024-02-30,3", "line 4: '2024-02-30'"),
        ("date,y\nsoon,1\n2024-02-28,2\n2024-02-29,3", "line 2: 'soon'"),
        ("date,y\n2024-02-27,1\n,2\n2024-02-29,3", "line 3: column 'date' has no time stamp"),
        ("t,y\n2024-01-01 00:00Z,1\n2024-01-01 01:00Z,2\n2024-01-01 02:00,3", "line 4.*UTC offset"),
        ("date;y\n2024-01-01;1.234\n2024-01-02;1.345", "decimal="),
        ("date;y\n2024-01-01;1,5\n2024-01-02;2,5\n2024-01-03;3.5", "line 4: column 'y'"),
        ("date,y\n2024-01-01,1,5\n2024-01-02,2,5", "line 2: there are more cells"),
        ('date,y\n2024-01-01,1\n2024-01-02,"2\n2024-01-03,3', "line 3: a quotation mark"),
        ('{"date": [1, 2]}', "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not plain text"),
        (b"PAR1 and no more", "Parquet file is damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_the_size_limit_holds_after_unpacking(monkeypatch):
    monkeypatch.setattr(_sources, "MAX_BYTES", 10_000)
    with pytest.raises(ValueError, match="more than the limit"):
        read(gzip.compress(b"1\n" * 10_000))


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
def test_limits_are_met_before_memory_is_taken(tmp_path):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(50 * 10**9)
    (tmp_path / "stray.csv").write_text(
        "t,y\n"
        + "".join(f"2024-01-01 00:00:0{k},{k}\n" for k in range(9))
        + "2204-01-01 00:00:00,1"
    )
    code = """
import resource
from probfc.cli import _commands, main as cli
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**30, used + 2**30))
for data in ("huge.csv", "stray.csv", "--dataset demand --horizon 50000000"):
    cli.main(f"forecast --method naive --horizon 2 {data}".split())
"""
    # Arrow's own allocator would reserve the whole allowance as address space, without using it.
    plain = os.environ | {"ARROW_DEFAULT_MEMORY_POOL": "system"}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=plain, capture_output=True, text=True
    )
    size, stray, horizon = done.stderr.splitlines()
    assert "limit of 1 GB" in size and "stray date" in stray and "limit of 200,000,000" in horizon


def test_standard_input_and_awkward_names(tmp_path, monkeypatch, capsys):
    text = "day;=cost $a_^$\n" + "".join(f"{k}.01.2024;{k},5\n" for k in range(1, 21) if k != 7)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert (
        main(
            [
                "forecast",
                "-",
                "--horizon",
                "1",
                "--method",
                "naive",
                "--plot",
                str(tmp_path / "a.png"),
            ]
        )
        == 0
    )
    out, err = capsys.readouterr()
    assert "\n'=cost $a_^$,2024-01-21,2024-01-20,20.5," in out and "no value at 1 of its 20" in err


def test_the_command_line_names_its_own_options(tmp_path, capsys):
    (path := tmp_path / "a.csv").write_text("date,y\n01/02/2024,1\n01/03/2024,2\n01/04/2024,4")
    command = ["forecast", str(path), "--horizon", "1", "--method", "naive"]
    assert main(command) == 2 and "pass --dayfirst or --monthfirst" in capsys.readouterr().err
    assert main([*command, "--monthfirst"]) == 0 and "y,2024-01-05" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("pattern", "column", "rows", "stamp", "value"),
    [
        ("entsoe*03-28*", "Day-ahead Price [EUR/MWh]", 167, "2019-03-31 01:00Z", 32.97),
        ("entsoe*10-24*", "Day-ahead Price [EUR/MWh]", 169, "2019-10-27 01:00Z", 11.58),
        ("smard*03-28*", "Belgien [€/MWh] Originalauflösungen", 167, "2024-03-31 01:00Z", 52.68),
        ("smard*10-24*", "Belgien [€/MWh] Originalauflösungen", 169, "2024-10-27 01:00Z", 80.43),
        ("rte*", "Consommation", 284, "2025-03-30 01:00Z", 46542),
    ],
)
def test_real_exports(paper_data, capsys, pattern, column, rows, stamp, value):
    (path,) = (paper_data / "raw-exports").glob(pattern)
    y = pf.read_table(path, tz="Europe/Paris")[column]
    assert y.count() == len(y) == rows and y[pd.Timestamp(stamp)] == value
    assert y.index.diff()[1:].nunique() == 1
    assert (
        main(["forecast", str(path), "--target", column, "--tz", "Europe/Paris", "--horizon", "4"])
        == 0
    )
    assert len(pd.read_csv(io.StringIO(capsys.readouterr().out)).dropna()) == 4
