"""Ids, words, logs and tables with dates across, from the file to the command line's output."""

import io
import os
import sys
import warnings
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest
from test_read_table import read

import probfc as pf
from probfc.cli._inputs import choose_columns
from probfc.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = pd.date_range("2024-01-13", periods=12)
NAN = np.nan


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def panel(ids, sep=","):
    """Series number k has the value k every day."""
    rows = [f"{name}{sep}{day.date()}{sep}{k}" for k, name in enumerate(ids) for day in DAYS]
    return [sep.join(["store", "date", "y"]), *rows]


@pytest.fixture
def run(tmp_path, capsys):
    """Forecast some lines, and give the exit status, the output as text cells and the messages."""

    def forecast(lines, options, command="forecast"):
        path = tmp_path / "in.csv"
        path.write_text("\n".join(lines), encoding="utf-8")
        status = main([command, str(path), "--method", "naive", "--horizon", "1", *options.split()])
        out, err = capsys.readouterr()
        if out and command == "forecast":
            out = pd.read_csv(io.StringIO(out), dtype=str, keep_default_na=False)
        return status, out, err

    return forecast


IDS = [
    ["007", "7", "07"],
    ["1.1", "1.10", "2.0", "2"],
    ["NA", "None", "null", "nan", "-", "EU"],
    ["1e5", "100000", "-1", "+44"],
    ["123456789012345678901", "123456789012345678902"],
    ["2020-01-01", "2020-02-01", "other"],
    ["TRUE", "false"],
    ["10:30", "11:00"],
]


@pytest.mark.parametrize("ids", IDS)
def test_ids_reach_the_output_as_typed(run, ids):
    status, out, _ = run(panel(ids), "--id STORE")
    assert status == 0 and set(out["ds"]) == {"2024-01-25"}
    assert dict(zip(out["unique_id"], out["Naive"].astype(float), strict=True)) == {
        name: k for k, name in enumerate(ids)
    }


@pytest.mark.parametrize("ids", IDS)
def test_ids_in_other_kinds_of_file(ids):
    header, *rows = (line.split(",") for line in panel(ids))
    frame = pd.DataFrame(rows, columns=header)
    across = [["store", 2021, 2022, 2023], *([name, k, k, k] for k, name in enumerate(ids))]
    for data in (workbook([header, *rows]), frame.to_parquet(), workbook(across)):
        assert read(data, id="store").iloc[-1].to_dict() == {n: k for k, n in enumerate(ids)}


@pytest.mark.parametrize("ids", IDS[:5])
def test_ids_that_are_found_unasked(ids):
    assert sorted(read("\n".join(panel(ids)))) == sorted(ids)


def test_ids_do_not_decide_the_decimal_mark():
    text = "item;date;y\n1.1;2024-01-01;1.250\n1.10;2024-01-01;2.500\n1.2;2024-01-01;3,5"
    assert read(text, id="item").iloc[0].to_dict() == {"1.1": 1250, "1.10": 2500, "1.2": 3.5}


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("at", [0, 1, 2, 350, 400])
def test_a_quoted_line_break_anywhere(at, newline):
    days = pd.date_range("2020-01-01", periods=400)
    lines = ["date,note,y", *(f"{day.date()},note,{k}" for k, day in enumerate(days))]
    lines[at] = lines[at].replace("note", '"a ""b"",\n\n2024-01-01,c,5"')
    text = "\n".join(lines).replace("\n", newline)
    assert read(text)["y"].to_dict() == dict(zip(days, range(400), strict=True))
    with pytest.raises(ValueError, match="line 404: column 'y'"):
        read(text + "\n2022-01-01,note,x")


def test_line_breaks_in_names_and_ids():
    text = 'shop,date,"units\nsold"\n"a\nb",2024-01-01,1\nc,2024-01-01,2'
    table = read(text, id="shop", long=True)
    assert table[["unique_id", "units sold"]].to_numpy().tolist() == [["a\nb", 1], ["c", 2]]


def test_one_id_stored_in_two_ways_is_one_series():
    composed = "\n".join(panel(["Orléans"]))
    decomposed = composed.replace("é", "e\u0301", 1)
    stray = composed.encode().replace("é".encode(), b"\xe9", 1)
    for data in (decomposed, stray):
        assert read(data, id="store").shape == (12, 1)


def test_a_total_under_dates_across_and_a_log_of_serial_dates():
    assert list(read("name,code,2021,2022,2023\nA,a,1,2,3\nTotal,,1,2,3", id="code")) == ["a"]
    table = read("sold_at,y\n45292.4,1\n45292.7,2\n45294.5,4", every="D", combine="sum")
    assert table["y"].tolist() == [3, 0, 4] and table.index[0] == pd.Timestamp("2024-01-01")


def test_text_late_in_a_long_column_of_decimal_commas():
    values = read("a;b\n" + "1,5;2\n" * 300_000 + "<1;2")["a"]
    assert values.value_counts().to_dict() == {1.5: 300_000, 0.5: 1}


def test_limits():
    with pytest.warns(UserWarning, match="'<1' as 0.5, '< 0.5' as 0.25, '>100' as 100"):
        assert read("<1\n< 0.5\n>100\n7\n").iloc[:, 0].tolist() == [0.5, 0.25, 100, 7]
    text = "date;y\n2024-01-01;<0,1\n2024-01-02;≤4\n2024-01-03;2,5"
    assert read(text)["y"].tolist() == [0.05, 2, 2.5]
    assert read(text, missing=["<0,1"])["y"].count() == 2


@pytest.mark.parametrize(
    ("headings", "stamps"),
    [
        ([2021, 2022, 2023], [2021, 2022, 2023]),
        (["1990 [YR1990]", "1991 [YR1991]", "1992 [YR1992]"], [1990, 1991, 1992]),
        (["2023 Q4", "2024 Q1", "2024 Q2"], ["2023-10", "2024-01", "2024-04"]),
        (["Nov-23", "Dec-23", "Jan-24"], ["2023-11", "2023-12", "2024-01"]),
        ([202311, 202312, 202401], ["2023-11", "2023-12", "2024-01"]),
        ([date(2024, 1, d) for d in (1, 2, 3)], ["2024-01-01", "2024-01-02", "2024-01-03"]),
    ],
)
@pytest.mark.parametrize("title", [[], [["Source", "Us"], [], ["Updated", "2025-07-01"], []]])
@pytest.mark.parametrize("key", [None, "Code"])
def test_dates_across(headings, stamps, title, key):
    rows = [
        *title,
        ["Topic", "Code", "Name", "Unit", *headings, None],
        ["Trade", "007", "Alpha", "t", 2001, 2002, 2003, None],
        ["Trade", "NA", "Beta", "t", "..", 5.5, 6, None],
        ["Source: the ministry"],
    ]
    text = "\n".join(",".join("" if c is None else str(c) for c in row) for row in rows)
    index = stamps if isinstance(stamps[0], int) else list(pd.to_datetime(stamps))
    for data in (text, workbook(rows)):
        table = read(data, id=key)
        assert list(table) == ["007", "NA"] and table.index.tolist() == index
        np.testing.assert_array_equal(table.T, [[2001, 2002, 2003], [NAN, 5.5, 6]])


def test_numbers_under_no_date_are_reported():
    with pytest.warns(UserWarning, match="'Total'.* are left out"):
        assert read("land,2021,2022,2023,Total\nA,1,2,3,6")["A"].tolist() == [1, 2, 3]


def test_what_only_looks_like_dates_across():
    assert list(read("date,2001,2002,2003\n2024-01-01,1,2,3\n2024-01-02,4,5,6"))[0] == "2001"
    assert list(read("name,a,b,c\nx,1990,1991,1992\ny,4,5,6")) == ["a", "b", "c"]
    row = "2024-01-0{0},2024-02-01,2024-03-01,{0}\n"
    assert read("made,sent,paid,y\n" + row.format(1) + row.format(2))["y"].tolist() == [1, 2]


def test_rows_that_need_two_labels_and_a_decimal_comma():
    table = read("land;kind;2021;2022;2023;2024\nA;x;1,5;2;3;\nA;y;<1;5;6;\nB;x;7,5;8;9,5;")
    assert table.to_dict("list") == {
        "A / x": [1.5, 2, 3],
        "A / y": [0.5, 5, 6],
        "B / x": [7.5, 8, 9.5],
    }


def test_dates_across_need_no_id_on_the_command_line(run):
    lines = ["Report", "land,2020,2021,2022,2023", "A,1,2,3,4", "B,5,7,6,8"]
    _, out, _ = run(lines, "")
    assert out[["unique_id", "ds", "Naive"]].to_numpy().tolist() == [
        ["A", "2024", "4"],
        ["B", "2024", "8"],
    ]
    assert run(lines, "--target B")[1]["Naive"].tolist() == ["8"]


@pytest.fixture(scope="module")
def log():
    rng = np.random.default_rng(0)
    seconds = np.sort(rng.integers(0, 400 * 86_400, 1500))
    stamps = pd.Timestamp("2023-01-01", tz="Europe/Berlin") + pd.to_timedelta(seconds, unit="s")
    return pd.Series(rng.integers(1, 99, 1500).astype(float), stamps.rename("at"), name="y")


@pytest.mark.parametrize("combine", ["sum", "mean", "last", "count"])
@pytest.mark.parametrize("every", ["h", "D", "B", "W", "2W", "MS", "ME", "QS", "YE"])
def test_periods_agree_with_pandas(log, every, combine):
    table = read(log.to_csv(), every=every, combine=combine, tz="Europe/Berlin")
    expected = log.resample(every).agg(combine)
    assert table.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(table.iloc[:, 0], expected)


def test_words_for_periods_stamp_their_starts(log):
    weeks = pf.read_table(log.iloc[::-1], every="week", combine="last")["y"]
    mondays = log.index.tz_localize(None).to_period("W").start_time
    assert weeks.tz_localize(None).to_dict() == log.groupby(mondays).last().to_dict()


@pytest.mark.parametrize(("day", "hours"), [("2024-10-27", 25), ("2024-03-31", 23)])
def test_a_local_log_across_a_clock_change(day, hours):
    stamps = pd.date_range(day, periods=3 * (hours + 24), freq="20min", tz="Europe/Paris")
    text = "sold at\n" + "\n".join(stamps.strftime("%Y-%m-%d %H:%M"))

    def counts(every):
        return read(text, every=every, combine="count", tz="Europe/Paris")["count"]

    assert counts("hour").tolist() == [3] * (hours + 24)
    assert counts("day").tolist() == [3 * hours, 72]
    assert counts("6h").tolist() == [3 * (hours - 18)] + [18] * 7
    assert pf.baselines.Naive().fit(counts("6h")).predict(2).point.index.hour.tolist() == [0, 6]


def test_zeros_run_from_a_series_first_row_to_the_end_of_the_log():
    text = "id,day,y\na,2024-01-01,1\na,2024-01-01,2\nb,2024-01-02,4\nb,2024-01-04,5"
    table = read(text, id="id", every="D", combine="sum")
    np.testing.assert_array_equal(table.T, [[3, 0, 0, 0], [NAN, 4, 0, 5]])


def test_covariates_in_a_log():
    text = (
        "day,y,price,promo\n2024-01-01,1,2,none\n2024-01-01,2,4,shelf\n"
        "2024-01-03,5,6,none\n2024-01-05,,7,shelf"
    )
    table = read(text, every="D", combine="sum", covariates=["price", "promo"])
    np.testing.assert_array_equal(table["y"], [3, 0, 5, NAN, NAN])
    np.testing.assert_array_equal(table["price"], [3, NAN, 6, NAN, 7])
    assert table["promo"].dropna().tolist() == ["shelf", "none", "shelf"]
    assert read(text, every="YS", combine={"y": "sum", "price": "last"}).iloc[0].tolist() == [8, 7]


@pytest.mark.parametrize(
    ("first", "last", "every", "partial"),
    [
        ("2024-01-01", "2024-03-31", "month", []),
        ("2023-03-01", "2024-02-29", "ME", []),
        ("2024-01-01", "2024-04-10", "month", ["last"]),
        ("2024-01-03", "2024-03-30", "W", ["first", "last"]),
    ],
)
def test_a_period_covered_in_part_is_reported(first, last, every, partial, recwarn):
    pf.read_table(pd.Series(1.0, pd.date_range(first, last)), every=every, combine="sum")
    assert [str(w.message).split("of its ")[1].split()[0] for w in recwarn] == partial


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "--every 'D' and --combine 'sum'"),
        ("--every D", "--every needs --combine"),
        ("--combine sum", "--combine needs --every"),
        ("--every soon --combine sum", "'soon' is not a period"),
        ("--every 0D --combine sum", "'0D' is not a period"),
        ("--every D --combine total", "choose from: sum, mean"),
        ("--every ms --combine sum", "pass a longer one"),
        ("--past-covariates y", "takes no past covariates"),
        ("--closed never Sun", "--closed never cannot go"),
    ],
)
def test_mistakes_with_a_log(run, options, message):
    status, _, err = run(["day,y", *(f"{day.date()},1" for day in DAYS.repeat(2))], options)
    assert status == 2 and message in err


@pytest.mark.parametrize("row", [1, 2, 12, 25, 30, 36])
@pytest.mark.parametrize("stamp", ["soon", "", "2024-02-30", "2204-01-15", "2024-01-16"])
@pytest.mark.parametrize("options", ["", "--every D --combine sum"])
def test_a_bad_stamp_fails_its_series_only(run, row, stamp, options):
    lines = panel("abc")
    name, _, value = lines[row].split(",")
    lines[row] = f"{name},{stamp},{value}"
    status, out, err = run(lines, f"--id store {options}")
    if options and stamp == "2024-01-16":  # a log may repeat a stamp
        assert status == 0 and len(out) == 3
        return
    assert status == 3 and set(out["unique_id"]) == set("abc") - {name}
    (failure,) = (line for line in err.splitlines() if f"failed: series {name!r}" in line)
    assert f"line {row + 1}" in failure or (stamp and stamp in failure)


def test_a_bad_stamp_is_an_error_unless_series_may_be_skipped():
    text = "\n".join([*panel("ab"), "b,20 Foo 2024,1"])
    with pytest.raises(ValueError, match="line 26: '20 Foo 2024'"):
        read(text, id="store")
    assert list(read(text, id="store", skip_bad_series=True).attrs["failures"]) == ["b"]
    with pytest.raises(ValueError, match="line 7: 20241301"):
        read("date,y\n" + "".join(f"2024010{k},1\n" for k in range(1, 6)) + "20241301,1")


@pytest.mark.parametrize("words", [("none", "shelf"), ("no", "yes"), ("0", "a"), ("NA", "EU")])
@pytest.mark.parametrize("dated", [True, False])
def test_words_as_covariates(run, words, dated):
    rng = np.random.default_rng(0)
    on = np.r_[rng.integers(0, 2, 80), 1, 0]
    table = pd.DataFrame({"y": 10 + 5 * on + rng.normal(0, 0.01, 82), "promo": np.take(words, on)})
    table.loc[80:, "y"] = NAN
    table.index = pd.date_range("2024-01-01", periods=82)
    lines = table.to_csv(index=dated).splitlines()
    _, out, _ = run(lines, "--covariates PROMO --method regression --horizon 2")
    np.testing.assert_allclose(out["Regression"].astype(float), [15, 10], atol=0.1)


@pytest.mark.parametrize("options", ["", "--id shop", "--intervals split-conformal"])
def test_past_covariates(run, options):
    visits = np.random.default_rng(0).normal(size=201)
    table = pd.DataFrame({"shop": "a", "y": 100 + 20 * visits[:-1], "Visits": visits[1:]})
    lines = table.set_axis(pd.date_range("2024-01-01", periods=200)).to_csv().splitlines()
    options += " --past-covariates visits --method regression"
    _, out, _ = run(lines, options)
    assert float(out.iloc[0, 3]) == pytest.approx(100 + 20 * visits[-1], abs=0.5)
    status, _, err = run(lines, options + " --windows 2", "backtest")
    assert status == 0 and "realised" not in err


@pytest.mark.parametrize("key", ["", "--id shop"])
def test_closed(run, key):
    days = pd.bdate_range("2024-01-01", "2024-03-02", freq="C", weekmask="1111110")
    lines = ["shop,day,y", *(f"a,{day.date()},{k}" for k, day in enumerate(days))]
    for option, day in {"": "04", "--closed Sun": "04", "--closed never": "03"}.items():
        assert run(lines, f"{key} {option}")[1]["ds"].tolist() == [f"2024-03-{day}"]


def test_standard_output_as_windows_has_it(tmp_path, monkeypatch):
    (tmp_path / "in.csv").write_text("\n".join(panel(["Київ", "東京"])), encoding="utf-8")
    pipe = io.BytesIO()
    monkeypatch.setattr(os, "linesep", "\r\n")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe, "cp1252", newline="\r\n"))
    options = "--id store --horizon 1 --method naive"
    assert main(["forecast", str(tmp_path / "in.csv"), *options.split()]) == 0
    sys.stdout.flush()
    lines = pipe.getvalue().decode().split("\r\n")
    assert [line.split(",")[0] for line in lines] == ["unique_id", "Київ", "東京", ""]
    assert b"\r\r" not in pipe.getvalue()


def test_reader_options_beside_a_data_set(capsys):
    command = "forecast --dataset demand --horizon 1 --method naive"
    for option in ("--tz UTC", "--monthfirst", "--no-time", "--header 0", "--missing 0"):
        assert main(f"{command} {option}".split()) == 2
        assert f"{option.split()[0]} is for reading a FILE" in capsys.readouterr().err
    assert main(f"{command} --every day --combine sum".split()) == 0
    total = pd.read_csv(io.StringIO(capsys.readouterr().out))["Naive"].item()
    assert total == pf.datasets.load("demand")["load_mw"].iloc[-48:].sum()


@pytest.mark.parametrize("library", ["pandas", "polars", "pyarrow"])
def test_tables_are_read_as_files_are(library):
    columns = {"id": ["007", "007", "NA"], "day": [date(2024, 1, 1)] * 3, "y": [1, 2, 4]}
    build = getattr(pytest.importorskip(library), "table" if library == "pyarrow" else "DataFrame")
    table = pf.read_table(build(columns), id="id", every="D", combine="sum")
    assert table.to_dict("list") == {"007": [3], "NA": [4]}


def table_of(lines, **options):
    return pf.read_table(io.StringIO("\n".join(lines)), **options)


def office_lines(tz, end, form="{}"):
    hours = pd.date_range("2024-01-01", end, freq="h", tz=tz)
    hours = hours[(hours.day_of_week < 5) & (hours.hour >= 9) & (hours.hour <= 16)]
    return hours, ["t,y", *(f"{form.format(hour)},1" for hour in hours)]


@pytest.mark.parametrize("tz", ["Europe/Paris", "America/St_Johns", "Asia/Kolkata"])
@pytest.mark.parametrize(
    ("form", "date_format"),
    [("{}", None), ("{:%d.%m.%Y %H:%M %z}", None), ("{:%Y-%j %H%z}", "%Y-%j %H%z")],
)
def test_offsets_keep_their_local_time(tz, form, date_format):
    hours, lines = office_lines(tz, "2024-04-27", form)
    options = {"time": "t", "date_format": date_format, "header": 1}
    with pytest.warns(UserWarning, match="offset.*tz="):
        y = table_of(lines, **options)["y"]
    assert list(map(str, y.index)) == list(map(str, hours))
    model = pf.baselines.Naive().fit(y)
    assert len(model.history_) == len(hours)
    assert model.predict(1).index[0] == pd.Timestamp("2024-04-29 09:00", tz=tz)
    assert str(table_of(lines, tz="UTC", **options).index.tz) == "UTC"


def test_offsets_of_no_one_zone_stay_in_utc():
    with pytest.warns(UserWarning, match="no one time zone"):
        table = table_of(["t,y", "2024-01-01 09:00+01:00,1", "2024-01-01 09:00-05:00,2"])
    assert table.index.hour.tolist() == [8, 14]


def test_closed_times_are_local_on_the_command_line(run):
    _, lines = office_lines("Australia/Sydney", "2024-02-03")
    _, out, _ = run(lines, "--closed Sat Sun 17:00-09:00")
    assert out["ds"].tolist() == ["2024-02-05 09:00:00+11:00"]
    _, _, err = run(lines, "--closed Sat Sun 17:00-09:00 --tz UTC")
    assert "--closed Sat Sun 17:00-09:00 leaves no stamp of y open on the clock" in err


@pytest.mark.parametrize("options", [{}, {"every": "day", "combine": "mean"}])
def test_a_closed_day_outlives_a_wide_table_and_a_log(options):
    days = pd.date_range("2024-01-01", "2024-03-02")
    six = [f"six,{day.date()},1" for day in days if day.day_of_week < 6]
    seven = [f"seven,{day.date()},1" for day in days]
    table = table_of(["shop,day,y", *six, *seven], id="shop", **options)
    for name, following in [("six", "Monday"), ("seven", "Sunday")]:
        assert pf.baselines.Naive().fit(table[name]).predict(1).index[0].day_name() == following


@pytest.mark.parametrize(
    "row", ["{id},{day},{y}", "{day},{y},{id}", "{day}, {id}, {y}", "{day} | {id} | {y}"]
)
@pytest.mark.parametrize("quote", ["", '"'])
def test_ids_keep_their_spaces_but_not_the_padding(row, quote):
    ids = ["A", " A", "A "]
    lines = [row.format(id="shop", day="day", y="y")]
    for k, name in enumerate(ids):
        lines += [row.format(id=quote + name + quote, day=day.date(), y=k) for day in DAYS]
    with pytest.warns(UserWarning, match="differ only in spaces"):
        table = table_of(lines, id="shop")
    assert table.mean().to_dict() == {"A": 0, " A": 1, "A ": 2}
    assert len(table) == table.count().min() == len(DAYS)


@pytest.mark.parametrize(
    ("freq", "start", "end", "every", "short"),
    [
        ("D", "2024-01-01", "2024-06-27", "month", ["last"]),
        ("D", "2024-01-02", "2024-06-29", "ME", ["first", "last"]),
        ("D", "2022-12-01", "2023-02-28", "month", []),
        ("D", "2022-12-01", "2023-02-28", "ME", []),
        ("D", "2022-01-01", "2023-12-20", "year", ["last"]),
        ("B", "2024-01-01", "2024-06-28", "month", []),
        ("B", "2024-01-01", "2024-10-30", "month", ["last"]),
        ("MS", "2019-01-01", "2023-11-01", "year", ["last"]),
        ("MS", "2019-01-01", "2023-12-01", "year", []),
        ("h", "2024-01-01", "2024-01-09 22:00", "day", ["last"]),
        ("h", "2024-01-01", "2024-01-09 23:00", "day", []),
    ],
)
def test_a_period_that_lacks_a_few_rows_is_named(freq, start, end, every, short, recwarn):
    lines = ["t,y", *(f"{stamp},1" for stamp in pd.date_range(start, end, freq=freq))]
    table_of(lines, every=every, combine="sum")
    notes = " ".join(str(note.message) for note in recwarn)
    assert [which for which in ("first", "last") if f"its {which} period" in notes] == short


def test_a_duplicate_does_not_advise_the_id_that_was_given(run):
    lines = panel("ab")
    _, _, err = run([*lines, lines[-1]], "--id store")
    assert "duplicate time stamp" in err
    assert "--id" not in err


def test_a_blank_id_fails_only_its_rows(run):
    across = ["store,2024-01,2024-02,2024-03", "a,1,2,3", ",1,2,3", " ,1,2,3", "b,1,2,3"]
    for lines in (panel(["a", "", "b"]), across):
        status, out, err = run(lines, "--id store")
        assert (status, out["unique_id"].tolist()) == (3, ["a", "b"])
        assert f"left out ({2 if lines is across else len(DAYS)} in all)" in err
        with pytest.raises(ValueError, match="the id is blank"):
            table_of(lines, id="store")


def test_a_covariate_with_a_comma_is_found_in_any_letter_case():
    table = pd.DataFrame({"y": [1.0], "Rain, mm": [2.0]})
    assert choose_columns(table, None, ["rain, mm"]) == ("y", ["Rain, mm"])


def test_the_weekly_average_counts_working_days():
    days = pd.bdate_range("2024-01-01", periods=60)
    y = pd.Series(10.0 * days.day_of_week, days)
    assert pf.baselines.DayOfWeekAverage().fit(y).predict(5).point.tolist() == [0, 10, 20, 30, 40]


both_sizes = pytest.mark.parametrize("rows", [6, 30_000])  # the longer takes the quick way


def diary(rows, changed, header="date,note,v"):
    """Hourly rows, of which those on the lines that `changed` has are written as it says."""
    stamps = pd.date_range("2020-01-01", periods=rows, freq="h").astype(str)
    lines = [changed.get(k, "{},rain,1").format(stamp) for k, stamp in enumerate(stamps, 2)]
    return "\n".join([header, *lines, ""])


def read_quietly(text, **options):
    with warnings.catch_warnings(action="error"):
        return read(text, **options)


@both_sizes
@pytest.mark.parametrize("word", ["NaT", "NaN", "nan", "NAT", "now", "today", '"today"'])
def test_a_word_that_pandas_takes_for_a_time_is_refused(rows, word):
    text = diary(rows, {4: f"{word},rain,1"})
    for options in [{}, {"every": "day", "combine": "sum"}, {"date_format": "%Y-%m-%d %H:%M:%S"}]:
        with pytest.raises(ValueError, match=r"^line 4: "):
            read(text, **options)
    text = diary(rows, {4: f"{word},sun,1"})
    table = read(text, id="note", skip_bad_series=True)
    assert table.count().to_dict() == {"rain": rows - 1}
    assert table.attrs["failures"]["sun"].startswith("line 4: ")


@both_sizes
def test_real_stamps_of_today_are_read_beside_the_word(rows):
    stamps = pd.date_range(end=pd.Timestamp.now().floor("h"), periods=rows, freq="h")
    text = pd.DataFrame({"date": stamps, "note": "today", "v": 1}).to_csv(index=False)
    assert read(text).index.tolist() == stamps.tolist()


@both_sizes
@pytest.mark.parametrize("second", ['{},",3', '{},",', '{},5" of snow,3'])
@pytest.mark.parametrize("line", [4, 5])
def test_ditto_marks_that_swallow_a_row_are_reported(rows, second, line):
    with pytest.warns(UserWarning, match="line 3: a quotation mark .* swallows"):
        read(diary(rows, {3: '{},",2', line: second}))


@both_sizes
def test_a_real_note_of_several_lines_is_read_in_silence(rows):
    text = diary(rows, {3: '{},"rain, wind, hail\n2020-01-01, at last, sun\nthen 3",2'})
    assert read_quietly(text)["v"].sum() == rows + 1


@pytest.mark.parametrize("order", [["note", "date", "v"], ["date", "v", "note"]])
def test_notes_and_dittos_in_an_outer_column(order):
    frame = pd.DataFrame({"date": DAYS, "note": "rain\nthen sun", "v": 1})[order]
    text = frame.to_csv(index=False, lineterminator="\n")
    assert len(read_quietly(text)) == len(DAYS)
    with pytest.warns(UserWarning, match="line 2: a quotation mark"):
        read(text.replace('"rain\nthen sun"', '"', 2))


@pytest.mark.parametrize("freq", ["D", "B", "W", "MS", "ME", "QS", "-1MS"])
def test_serial_dates_across_the_top(freq):
    days = pd.date_range("2024-01-04", periods=5, freq=freq)
    header = ",".join(map(str, (days - pd.Timestamp("1899-12-30")).days))
    with pytest.warns(UserWarning, match=f"spreadsheet's dates: .* is {days[0].date()}"):
        table = read(f"sku,{header}\n007,1200.5,2,3,4,5\n7,4,5,6,7,8.5\nCafé,1,3,2,5,4\n")
    assert set(table) == {"007", "7", "Café"}
    assert table["007"].to_dict() == dict(zip(days, [1200.5, 2, 3, 4, 5], strict=True))


def test_codes_and_values_that_resemble_serial_dates_are_not_dates():
    assert list(read("date,45292,45293,45294\n2024-01-01,1,2,3")) == ["45292", "45293", "45294"]
    assert read("a,b,c\n45292,45293,45294\n1,2,3")["a"].tolist() == [45292, 1]
    for header in ["45292,45297,45340", "90210,90211,90212"]:
        assert list(read(f"{header}\n1,2,3\n4,5,6", header=1)) == header.split(",")


@both_sizes
@pytest.mark.parametrize("name", ["Total", "TOTAL", "grand total:"])
@pytest.mark.parametrize("key", [None, "sku"])
def test_a_last_row_that_is_the_total_is_left_out(rows, name, key):
    lines = ["sku,45292,45323,45352", *(f"article {k},1,2.5," for k in range(rows))]
    with pytest.warns(UserWarning, match=f"line {rows + 2}, is the total"):
        table = read("\n".join([*lines, f"{name},{rows},{2.5 * rows},0"]), id=key, long=True)
    assert set(table["unique_id"]) == {f"article {k}" for k in range(rows)}


def test_a_total_may_be_rounded_but_must_add_up():
    text = "firm;2021;2022;2023\nA;1.000,3;2;-\nB;0,3;3;4\nTotal;1.000,7;5;{}"
    assert list(read(text.format(4))) == ["A", "B"]
    assert read_quietly(text.format(5))["Total"].tolist() == [1000.7, 5, 5]
    assert "C" in read_quietly(text.format(4).replace("Total", "C"))
