"""A table's hosts, losses and time base, and the tables of known loggers."""

import json

import pytest

from cellprice.errors import InputError
from cellprice.measurements.sites import Place, read_sites
from cellprice.measurements.traces import read_trace


def two_series(name, first, second):
    rows = [f"{t},{who},{ms + t}" for t in range(4) for who, ms in ((first, 10), (second, 80))]
    return "\n".join([f"time,{name},rtt_ms", *rows])


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("target", "a.example", "b.example"),
        ("UE_ID", "1", "2"),
        ("rnti", "4601", "4602"),
        ("Device Name", "Pixel 7", "S21"),
        ("gegenstelle", "192.0.2.1", "192.0.2.2"),
    ],
)
def test_series_side_by_side_are_refused_until_one_is_picked(saved, name, first, second):
    path = saved(two_series(name, first, second))
    with pytest.raises(InputError, match=f"column {name} has 2 values"):
        read_trace(path)
    for select in (second, f"{name}={second}"):
        measured = read_trace(path, select=select)
        assert (measured.values, measured.times_ms[-1]) == ([80, 81, 82, 83], 3000)
    assert len(read_trace(path, select="*").values) == 8


@pytest.mark.parametrize(
    "text",
    [
        two_series("operator", "north", "south"),
        "time,host,rtt_ms\n0,a,1\n1,a,1\n2,b,9\n3,b,9\n",
    ],
)
def test_other_mixtures_get_a_note(saved, text):
    assert "has 2 values" in read_trace(saved(text)).notes[0]


def test_hosts_in_blocks_over_the_same_times_are_refused(saved):
    with pytest.raises(InputError, match="column host has 2 values"):
        read_trace(saved("time,host,rtt_ms\n0,a,1\n1,a,1\n0,b,9\n1,b,9\n"))


@pytest.mark.parametrize(
    ("select", "message"),
    [("c", "none is 'c'"), ("host=c", "no host 'c'; there are a, b"), ("hots=a", "mean 'host'")],
)
def test_a_selection_that_fits_nothing_is_an_error(saved, select, message):
    with pytest.raises(InputError, match=message):
        read_trace(saved(two_series("host", "a", "b")), select=select)


def test_a_selection_is_never_ignored(saved):
    with pytest.raises(InputError, match="no file, sheet, host or handset is 'a'"):
        read_trace(saved("rtt_ms\n5\n"), select="a")


@pytest.mark.parametrize(
    ("name", "good", "bad", "delay"),
    [
        ("status", "ok", "timeout", ""),
        ("Status", "Success", "TimedOut", "0"),
        ("result", "reply", "Destination host unreachable", "-1"),
        ("status", "ok", "timeout", "1000"),
        ("Status", "gut", "Zeitablauf", ""),
        ("StatusCode", "0", "11010", ""),
        ("success", "True", "False", "NaN"),
        ("lost", "0", "1", "0"),
        ("packet_loss", "0", "100", ""),
        ("error", "", "no route", ""),
    ],
)
def test_a_status_column_marks_losses(saved, name, good, bad, delay):
    text = f"time,rtt_ms,{name}\n0,10,{good}\n1,{delay},{bad}\n2,,{good}\n3,30,{good}\n"
    measured = read_trace(saved(text))
    assert (measured.values, measured.skipped) == ([10, None, 30], {"missing value": 1})


@pytest.mark.parametrize(
    "columns", ["timeout\n10,1\n30,1", "loss\n10,0\n30,1", "status\n10,A\n30,B"]
)
def test_other_columns_mark_no_loss(saved, columns):
    assert read_trace(saved(f"rtt_ms,{columns}")).values == [10, 30]


def test_a_small_step_back_is_sorted(saved):
    measured = read_trace(saved("time,rtt_ms\n0,1\n1,2\n3,4\n2,3\n4,5\n"))
    assert (measured.values, measured.times_ms[-1]) == ([1, 2, 3, 4, 5], 4000)
    assert "by up to 1 s, first in line 5" in measured.notes[0]


def test_a_second_run_is_not_shuffled_into_the_first(saved):
    with pytest.raises(InputError, match=r"line 6, .* goes backwards"):
        read_trace(saved("time,rtt_ms\n" + "0,1\n1,1\n2,1\n3,1\n" * 2))


@pytest.mark.parametrize(
    ("text", "length_ms", "said"),
    [
        (
            "time;cc;earfcn;pci;rsrp;pl;rsrp_neigh\n1000;0;1;1;-80;80;n/a\n2000;0;1;1;-81;81;-99\n#eof",
            1e3,
            "srsRAN",
        ),
        ("time;rsrp;pl;cfo\n0;-80;80;1\n1;-81;81;1\n", 1e3, "in s (assumed)"),
        (
            "t,date,rtt_ms\n0,2025-01-01T10:00:00,5\n2000,2025-01-01T10:00:02,5\n",
            2e3,
            "by column date",
        ),
        ("time,rtt_ms\n45322.5,5\n45322.53125,5\n45322.5625,5\n45324.5,5", 2e3, "spreadsheet"),
        ("time,rtt_ms\n0,5\n300,5\n", 300e3, "if that is ms"),
        ("time,rtt_ms\n3/4/2025 11:59:59 PM,5\n3/5/2025 12:00:01 AM,5\n", 2e3, "column time"),
    ],
)
def test_the_time_base_is_checked_against_the_rest(saved, text, length_ms, said):
    measured = read_trace(saved(text))
    assert measured.times_ms[-1] == length_ms
    assert said in measured.describe()


def test_g_nettrack_with_rows_of_any_length(saved):
    rows = ["Timestamp\tNetworkTech\tLevel\tQual\tPINGAVG\tNTech1\tNRxLev1"]
    rows += [
        "2025.04.12_10.20.30\t4G\t-84\t-9\t-",
        "2025.04.12_10.20.31\t3G\t-70\t-9\t-\t3G\t-99\t",
    ]
    path = saved("\n".join(rows))
    measured = read_trace(path)
    assert (measured.unit, measured.values) == ("dBm", [-84, -70])
    assert "1 rows are of 2G or 3G" in measured.notes[0]
    assert read_trace(path, select="NetworkTech=4G").values == [-84]


def test_powershell_test_connection(saved):
    text = '#TYPE PingStatus\n"Ping","Source","Latency","Status"\n'
    text += '"1","pc","12","Success"\n"2","pc","0","TimedOut"\n'
    assert read_trace(saved(text)).values == [12, None]


RECORDS = [{"time": t, "ping": {"rtt_ms": ms}, "ok": bool(ms)} for t, ms in ((0, 1.5), (2, None))]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        json.dumps(RECORDS, indent=2),
        json.dumps({"tool": "x", "results": RECORDS}),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps({"time": [0, 2], "rtt_ms": [1.5, "lost"]}),
    ],
)
def test_json_records_are_a_table(saved, text):
    measured = read_trace(saved(text))
    assert (measured.values, measured.times_ms) == ([1.5, None], [0, 2000])


def test_an_error_in_json_names_the_record(saved):
    with pytest.raises(InputError, match="record 2, column rtt_ms"):
        read_trace(saved('[{"rtt_ms": 1}, {"rtt_ms": "slow"}]'))


def test_atlas_probes_are_not_merged(saved):
    results = [{"prb_id": n, "timestamp": 1740000000, "result": [{"rtt": n}]} for n in (7, 8)]
    with pytest.raises(InputError, match="2 probes"):
        read_trace(saved(json.dumps(results)))
    assert read_trace(saved(json.dumps(results)), select="8").values == [8]


@pytest.mark.parametrize(("stamp", "delay"), [(1740000000000, 5), (1740000000, "5")])
def test_atlas_results_in_another_form_are_refused(saved, stamp, delay):
    result = {"prb_id": 1, "timestamp": stamp, "result": [{"rtt": 4}, {"rtt": delay}]}
    with pytest.raises(InputError, match="record 1 is not the result"):
        read_trace(saved(json.dumps([result])))


def test_a_long_table_is_read_the_same_in_every_block(saved):
    rows = [f'{index},"a\nb", {index % 7}.5' for index in range(2500)]
    rows.insert(2400, "time,note,rtt_ms")
    measured = read_trace(saved("\n".join(["time,note,rtt_ms", *rows])))
    assert measured.values == [index % 7 + 0.5 for index in range(2500)]
    assert measured.skipped == {"repeated header": 1}


def test_a_site_list_is_cut_to_a_place_and_a_radio(saved):
    rows = [("LTE", 11.5, 48.1), ("LTE", 11.5, 48.11), ("GSM", 11.5, 48.12), ("LTE", 13.4, 52.5)]
    text = "".join(f"{radio},1,1,1,1,0,{x},{y},9,2,1,14,14,0\n" for radio, x, y in rows)
    sites = read_sites(saved(text), "radio=LTE")
    assert sites.around(Place(48.12, 11.5), 2).degrees.tolist() == [[11.5, 48.11], [11.5, 48.1]]
    with pytest.raises(InputError, match="the nearest is 111 km away"):
        sites.around(Place(47.1, 11.5), 2)


@pytest.mark.parametrize(
    ("numbers", "lost_at_s"),
    [
        ([1, 2, 5, 6], [4, 5]),
        ([1, 3, 2, 4], []),
        ([7, 8, 1, 3], [7.5]),
        ([65534, 65535, 0, 1], []),
        ([1, 2, 2, 3], []),
        ([1, 1449, 2897, 4345], []),
    ],
)
def test_gaps_in_sequence_numbers_are_losses(saved, numbers, lost_at_s):
    rows = [f"{3 * index},{number},9" for index, number in enumerate(numbers)]
    for ordered in (rows, rows[::-1]):
        measured = read_trace(saved("\n".join(["time,seq,rtt_ms", *ordered])))
        samples = zip(measured.times_ms, measured.values, strict=True)
        assert [time / 1e3 for time, value in samples if value is None] == lost_at_s


@pytest.mark.parametrize(("delays", "values"), [("9,,8", [9, None, 8]), (",9,", [9])])
def test_a_numbered_probe_without_a_delay_is_lost_if_most_have_one(saved, delays, values):
    rows = [f"{number},{delay}" for number, delay in enumerate(delays.split(","))]
    assert read_trace(saved("\n".join(["seq,rtt_ms", *rows]))).values == values


def test_without_a_clock_the_sequence_numbers_are_the_time(saved):
    measured = read_trace(saved("rtt_ms,seq\n9,1\n8,2\n7,4\n"))
    assert (measured.values, measured.times_ms) == ([9, 8, None, 7], [0, 1000, 2000, 3000])


@pytest.mark.parametrize(("numbers", "lost"), [("1 2 3 4 5", 0), ("1 2 1 2 4", 1)])
def test_another_hosts_sequence_numbers_are_no_losses(saved, numbers, lost):
    rows = map("{},{},9".format, numbers.split(), "aabba")
    assert read_trace(saved("\n".join(["seq,host,rtt_ms", *rows])), select="a").lost == lost


@pytest.mark.parametrize("text", ["rtt_ms,how\n9,fine\n,Ping failed\n", "9,True\n-1,False\n"])
def test_a_failure_is_a_loss_under_any_name(saved, text):
    assert read_trace(saved(text), "1", "ms").values == [9, None]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("latency_ms,count\n1,4\n2,90\n3,31\n5,7\n9,1\n", None),
        ("bin,count\n1,4\n2,90\n3,31\n5,7\n9,1\n", "count"),
        ("rtt_ms,CDF\n1,0.1\n2,0.5\n3,0.8\n5,0.9\n9,1\n", None),
        ("time\n" + "".join(f"{index**1.1:.2f}\n" for index in range(12)), "time"),
        ("0.0 9\n0.2 7\n0.4 8\n0.6 9\n0.8 7\n", "1"),
    ],
)
def test_a_time_axis_or_a_histogram_is_not_delays(saved, text, column):
    with pytest.raises(InputError, match="histogram"):
        read_trace(saved(text), column, "ms")


def test_delays_that_are_named_so_may_rise(saved):
    text = "count,delay_ms\n" + "".join(f"{index},{index + 5}\n" for index in range(20))
    measured = read_trace(saved(text))
    assert measured.values == list(range(5, 25))
    assert "the delays are sorted" in measured.notes[0]


@pytest.mark.parametrize(("name", "length_ms"), [("x", 500), ("lat", 2000), ("distance_m", 2000)])
def test_a_rising_first_column_is_the_time_unless_named_otherwise(saved, name, length_ms):
    assert read_trace(saved(f"{name},rsrp\n1,-80\n1.25,-85\n1.5,-82\n")).times_ms[-1] == length_ms


def test_a_rising_first_column_may_lack_a_value(saved):
    assert read_trace(saved("x,rtt_ms\n1,9\n,7\n1.5,8\n2,7\n2.5,9\n")).times_ms[-1] == 1500


def test_a_plain_name_comes_before_a_loose_one(saved):
    assert read_trace(saved("startTime,response_time_ms,rtt_ms\n0,5,7\n")).values == [7]
