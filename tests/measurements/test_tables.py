"""Tables of delays and gains: the same result as from a clean file, or an error."""

import gzip

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellprice.errors import InputError
from cellprice.measurements.files.source import MAX_BYTES
from cellprice.measurements.measured import Wanted
from cellprice.measurements.tables import parse_table
from cellprice.measurements.tables.columns import read_column
from cellprice.measurements.traces import read_trace

CLEAN = "time,delay_ms\n0,12.5\n2,1250\n4,30\n"
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", " "),
    "comma and space": CLEAN.replace(",", ", "),
    "old mac": CLEAN.replace("\n", "\r"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "some trailing commas": CLEAN.replace("30", "30,,"),
    "decimal comma": "sep=;\ntime;delay_ms\n0;12,5\n2;1250\n4;30\n",
    "quoted decimal comma": 'time,delay_ms\n0,"12,5"\n2,1250\n4,30\n',
    "decimal comma between spaces": "time delay_ms\n0,0 12,5\n2,0 1250\n4,0 30\n",
    "thousands": 'time,delay_ms\n0,12.5\n2,"1,250"\n4,30\n',
    "german thousands": "time;delay_ms\n0;12,5\n2;1.250\n4;30\n",
    "french thousands": "time;delay_ms\n0;12,5\n2;1\u202f250,0\n4;30\n",
    "aligned": "time (s)   delay (ms)\n-----    -----\n   0    12.5\n   2    1250\n   4      30\n",
    "markdown": "| time | delay_ms |\n|---|---|\n| 0 | 12.5 |\n| 2 | 1250 |\n| 4 | 30 |\n",
    "titles": "Drive test, north road\nRun 7\n\n" + CLEAN,
    "padded titles": "Drive test,\nExported,2024-01-31\n,\n" + CLEAN,
    "titles over spaces": "A test on the north road\n" + CLEAN.replace(",", " "),
    "commented header": "# by a logger\n# " + CLEAN,
    "repeated header": CLEAN.replace("2,1250", "time,delay_ms\n2,1250"),
    "footer": CLEAN + "Average,430.8\nExported by a logger,\n",
    "units row": "time,delay\ns,ms\n0,12.5\n2,1250\n4,30\n",
    "bracketed units row": "time;delay\n[ms];[s]\n0;0,0125\n2000;1,25\n4000;0,03\n",
    "units in fields": "time,delay\n0 s,12.5 ms\n2 s,1.25s\n4 s,30000 µs\n",
    "units in fields between spaces": "time delay\n0 12.5 ms\n2 1250 ms\n4 30 ms\n",
    "camel case": "sendTime,rttUs\n0,12500\n2,1.25e6\n4,30000\n",
    "index column": ",time,delay_ms\n0,0,12.5\n1,2,1250\n2,4,30\n",
    "newest first": "time,delay_ms\n4,30\n2,1250\n0,12.5\n",
    "two-line note": 'time,note,delay_ms\n0,"a,\nb",12.5\n2,,1250\n4,c,30\n',
    "stray quote": 'time,delay_ms,note\n0,12.5,"a\n2,1250,b\n4,30,c\n',
    "timeout column": "timeout,time,delay_ms\n9,0,12.5\n1,2,1250\n5,4,30\n",
    "date and time apart": "date;time;delay_ms\n31.01.2024;23:59:58;12,5\n"
    "01.02.2024;00:00:00;1250\n01.02.2024;00:00:02;30\n",
    "stamps between spaces": "time delay_ms\n2024-01-31 10:00:00 12.5\n"
    "2024-01-31 10:00:02 1250\n2024-01-31 10:00:04 30\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(saved, form):
    measured = read_trace(saved(FORMS[form]))
    assert measured.values == pytest.approx([12.5, 1250, 30])
    assert measured.times_ms == [0, 2000, 4000]


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(saved, encoding):
    path = saved("Ort,rtt_ms\r\nZürich,10\r\nKöln,30\r\n", encoding)
    assert read_trace(path).values == [10, 30]


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-01-31T10:00:0{}Z",
        "2024-01-31 10:00:0{},500+01:00",
        "2024.01.31_10.00.0{}",
        "31/01/2024 10:00:0{}",
        "1/31/24 1:00:0{} PM",
        "01/02/2024 10:00:0{}",
        "31-Jan-2024 10:00:0{}",
        "Wed Jan 31 10:00:0{} CET 2024",
        "2024013110000{}",
        "10:00:0{}",
        "16:0{}.0",
        "170000000{}",
        "170000000{}000",
        "170000000{}000000000",
    ],
)
def test_date_spellings(saved, stamp):
    text = "time;rtt_ms\n" + "".join(f"{stamp.format(second)};5\n" for second in (1, 3, 8))
    assert read_trace(saved(text)).times_ms == pytest.approx([0, 2000, 7000], abs=0.01)


@pytest.mark.parametrize(
    ("stamps", "times_s"),
    [
        (["23:59:59", "00:00:01"], [0, 2]),
        (["12/01/2024 23:59:59", "13/01/2024 00:00:01"], [0, 2]),
        (["2024-03-31T01:59:59+01:00", "2024-03-31T03:00:01+02:00"], [0, 2]),
        (["10:00:00", "10:00:01", "10:00:01", "10:00:02"], [0, 1, 1.5, 2]),
        (["2024-01-31", "2024-01-31"], [0, 1]),
    ],
)
def test_midnight_summer_time_and_repeated_stamps(saved, stamps, times_s):
    measured = read_trace(saved("time,rtt_ms\n" + "".join(f"{each},5\n" for each in stamps)))
    assert [time / 1e3 for time in measured.times_ms] == times_s


def test_without_a_header_columns_go_by_place(saved):
    measured = read_trace(saved("A title\n0,10\n0.5,30\n"), "2", "ms")
    assert (measured.values, measured.times_ms) == ([10, 30], [0, 500])
    assert measured.skipped == {"title row": 1}


def test_one_column_with_decimal_commas(saved):
    assert read_trace(saved("rtt_ms\n12,5\n30,25\n")).values == [12.5, 30.25]


def test_another_column_can_settle_the_decimal_mark(saved):
    assert read_trace(saved("time;rtt_ms\n0,5;1,250\n1;2,500\n")).values == [1.25, 2.5]


@pytest.mark.parametrize("mark", ["", "-", "NA", "n/a", "NaN", "null", "#N/A", "#DIV/0!"])
def test_a_missing_value_is_skipped_and_counted(saved, mark):
    measured = read_trace(saved(f"rtt_ms;time\n{mark};0\n1,5;1\n2;2\n"))
    assert (measured.values, measured.skipped) == ([1.5, 2], {"missing value": 1})


def test_no_reading_is_not_data(saved):
    delays = read_trace(saved("rtt_ms\n10\n-1\n9999\ntimeout\n0\n"))
    assert (delays.values, delays.skipped.total()) == ([10, None, 0], 2)
    assert delays.notes[0].startswith("1 delays are 0")
    powers = read_trace(saved("rsrp(db)\n\u221285\n0\n-200\n2147483647\n-90 dBm\n"))
    assert (powers.unit, powers.values, powers.skipped.total()) == ("dBm", [-85, -90], 3)


def test_an_empty_field_between_spaces_shifts_no_column(saved):
    text = "n cell sinr rsrp\n1 A 6 -85 \n2  7 -86 \n3  8 -87 \n4 A -88\n"
    measured = read_trace(saved(text))
    assert (measured.values, measured.skipped) == ([-85, -86, -87], {"wrong number of fields": 1})


def test_unnamed_columns_at_the_end_are_reported(saved):
    measured = read_trace(saved("n rsrp\n1 -85 0.1 0.2\n2 -86 0.3 0.4\n"))
    assert measured.values == [-85, -86]
    assert "2 names over 4 fields" in measured.notes[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "empty"),
        ("time,rtt_ms\n", {}, "no rows of numbers"),
        ("rtt_ms,delay_ms\n1,2\n", {}, "several columns fit.*rtt_ms, delay_ms"),
        ("1,2.5\n2,3.5\n", {}, "no header"),
        ("12,5\n13,5\n", {"column": "1", "unit": "ms"}, "one number or two"),
        (CLEAN, {"column": "dealy_ms"}, "did you mean 'delay_ms'"),
        ("a,a\n1,2\n", {"column": "a"}, "give its place, 1 or 2"),
        ("time,delay\n0,1\n", {}, "column delay: give its unit"),
        (CLEAN, {"unit": "s"}, "is in ms, not s"),
        (CLEAN, {"unit": "weeks"}, "unknown unit"),
        ("n,sinr(db)\n1,5\n", {"column": "sinr"}, "if it is a path loss"),
        ("n,delay\n1,5 ms\n2,1 s\n3,7\n", {}, "line 4, .* has no unit"),
        ("n,rtt_ms\n1,5\n2,5 kg\n", {}, "line 3, column rtt_ms: '5 kg' is not a number"),
        ("rtt_ms\nabout 5\n6\n7\n", {"unit": "ms"}, "line 2, .* is not a number"),
        ("n,rtt_ms\n1,1e999\n", {}, "not a finite number"),
        ("n;rtt_ms\n1;1,250\n2;30\n", {}, "line 2, .* decimals or thousands"),
        ("n;rtt_ms\n1;1.250\n2;30\n", {}, "line 2, .* decimals or thousands"),
        ("n;rtt_ms\n1;1.5\n2;2,5\n", {}, "line 3, .* decimal comma"),
        ("n,rtt_ms\n1,12,5\n2,13,5\n", {}, "2 names over 3 fields"),
        ('rtt_ms x\n"1" 10 7\n"2" 30 8\n', {}, "row labels"),
        ("n one way rtt_ms\n1 2 3\n", {}, "4 names over 3 fields"),
        ("time,rtt_ms\n0,1\n2,1\n0,1\n", {}, "line 4, .* goes backwards"),
        ("time,rtt_ms\n01/02/2024,1\n02/02/2024,1\n", {}, "day or its month first"),
        ("time,rtt_ms\n2024-02-28,1\n2024-02-30,1\n", {}, "line 3: .* not a date"),
        ("time,rtt_ms\n45322.41,1\n45322.42,1\n", {}, "spreadsheet's days"),
        ("time,rtt_ms\n0,1\n1e300,1\n", {}, "more than a year"),
        ("RSRP\n0\n0\n", {}, "no valid value; 2 rows: no reading"),
        ("1," * 2000 + "\n", {}, "more than 1000 columns"),
        ("1\n" * 1_200_001, {}, "more than 1,200,000 lines; keep only"),
        ("a,b\n1," + "x" * 200_000, {}, "line 2: field larger"),
        (b"PK\x03\x04", {}, "damaged or cut off"),
        (gzip.compress(b"1\n", mtime=0)[:-4], {}, "damaged or cut off"),
        (b"\x7fELF\0\0\0\1", {}, "not a text file"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_errors_name_the_cause(saved, text, options, message):
    with pytest.raises(InputError, match=rf"sample\.txt: .*{message}"):
        read_trace(saved(text), **options)


def test_an_oversized_file_is_refused(saved):
    path = saved("")
    with path.open("wb") as stream:
        stream.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 320 MB"):
        read_trace(path)


FIELDS = ["", "1", "2,5", "1.250", "-", "ms", "(s)", "5 ms", "time", "rtt_ms", '"', "#", "Total"]
FIELDS += ["10:00", "99:99:99", "1/2/24", "2024-01-31", "Jan 5", "1e999", "1.2.3", "lost"]


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.lists(st.lists(st.sampled_from(FIELDS), max_size=4), max_size=6), st.sampled_from(",; "))
def test_any_table_gives_a_series_or_an_input_error(rows, separator):
    try:
        table = parse_table(separator.join(row) for row in rows)
        measured = read_column(table, Wanted(str(len(table.names)), "ms"))
    except InputError as error:
        assert str(error)
    else:
        assert len(measured.times_ms) == len(measured.values) <= len(rows)
        assert measured.times_ms == sorted(measured.times_ms)
