"""Logs of ping and fping with stamps, stray lines, several sessions and several hosts."""

from datetime import UTC, datetime, timedelta

import pytest

from cellprice.errors import InputError
from cellprice.measurements.traces import read_trace

START = datetime(2025, 3, 4, 23, 59, 57, tzinfo=UTC)  # the logs run past midnight
PREFIXES = {
    "ping -D": lambda at: f"[{at.timestamp():.6f}] ",
    "unix": lambda at: f"{at.timestamp():.0f} ",
    "unix with a comma": lambda at: f"[{at.timestamp():.3f}] ".replace(".", ","),
    "unix ms": lambda at: f"{at.timestamp() * 1e3:.0f},",
    "unix ns": lambda at: f"{at.timestamp():.0f}000000000: ",
    "ts": lambda at: f"{at:%b %d %H:%M:%S} ",
    "ts -s": lambda at: f"{(at - START).total_seconds():.6f} ",
    "iso": lambda at: f"{at.isoformat()} ",
    "iso with a colon": lambda at: f"{at:%Y-%m-%d %H:%M:%S}: ",
    "logging": lambda at: f"{at:%Y-%m-%d %H:%M:%S},000 INFO ",
    "date": lambda at: f"{at:%a %b %d %H:%M:%S} CET 2025: ",
    "german date": lambda at: f"Di {at.day}. Mär {at:%H:%M:%S} CET 2025 ",
    "compact": lambda at: f"{at:%Y%m%d_%H%M%S} ",
    "dashes": lambda at: f"{at:%Y-%m-%d_%H-%M-%S}|",
    "syslog": lambda at: f"{at:%b %d %H:%M:%S} pi4 ping[812]: ",
    "powershell": lambda at: f"3/{at.day}/2025 {at.hour % 12 or 12}:{at:%M:%S %p} - ",
    "german powershell": lambda at: f"{at:%d.%m.%Y %H:%M:%S} - ",
    "cmd": lambda at: f"{at:%a %m/%d/%Y} {at.hour:2}:{at:%M:%S}.00 ",
    "clock": lambda at: f"[{at:%H:%M:%S}]\t",
}


def linux(delays, host="192.0.2.1", footer="", first=1):
    lines = [f"PING {host} ({host}) 56(84) bytes of data."]
    for number, delay in enumerate(delays, first):
        if delay:
            lines.append(f"64 bytes from {host}: icmp_seq={number} ttl=57 time={delay} ms")
    counts = f"{len(delays)} packets transmitted, {len(lines) - 1} received{footer}"
    return [*lines, "", f"--- {host} ping statistics ---", counts]


def windows(delays, host="192.0.2.1"):
    lines = [f"Pinging {host} with 32 bytes of data:"]
    for delay in delays:
        reply = f"Reply from {host}: bytes=32 time={delay}ms TTL=55"
        lines.append(reply if delay else "Request timed out.")
    counts = f"    Packets: Sent = {len(delays)}, Received = 1, Lost = 0 (0% loss),"
    return [*lines, "", f"Ping statistics for {host}:", counts]


def fping(delays, host="192.0.2.1"):
    return [
        f"{host} : [{number}], {f'64 bytes, {delay} ms' if delay else 'timed out'} (9 avg, 0% loss)"
        for number, delay in enumerate(delays)
    ]


def stamped(lines, seconds, prefix="iso"):
    moments = (START + timedelta(seconds=each) for each in seconds)
    return [PREFIXES[prefix](at) + line for at, line in zip(moments, lines, strict=True)]


@pytest.fixture
def read(saved):
    return lambda lines, **options: read_trace(saved("\n".join(lines) + "\n"), **options)


@pytest.mark.parametrize("prefix", PREFIXES)
@pytest.mark.parametrize("kind", ["linux", "busybox", "german", "windows", "fping"])
def test_any_prefix_on_any_ping(read, kind, prefix):
    delays, seconds = [10, 10, 10, None], [0, 0, 2, 4, 8, 8, 8]
    text = "\n".join(linux(delays))
    if kind == "busybox":
        text = "\n".join(linux(delays, first=0)).replace("icmp_", "")
    elif kind == "german":
        text = text.replace("packets transmitted", "Pakete übertragen").replace("time", "Zeit")
    elif kind == "windows":
        text, seconds = "\n".join(windows(delays)), [0, 0, 2, 4, 10, 10, 10, 10]
    elif kind == "fping":
        text, seconds = "\n".join(fping(delays)), [0, 2, 4, 7]
    measured = read(stamped(text.split("\n"), seconds, prefix))
    assert measured.values == delays
    assert measured.times_ms == pytest.approx([0, 2000, 4000, 6000], abs=5)


def test_stamps_in_whole_seconds_time_a_faster_ping(read):
    lines = stamped(linux([10] * 51)[1:-3], [index // 5 for index in range(51)], "ts")
    assert read(lines).times_ms[-1] == 10_000


def test_a_pause_in_the_stamps_is_kept(read):
    measured = read(stamped(linux([10] * 5)[1:-3], [0, 1, 2, 602, 603], "ping -D"))
    assert measured.times_ms == [0, 1000, 2000, 602_000, 603_000]


def test_a_clock_that_is_set_back_does_not_reorder_probes(read):
    measured = read(stamped(linux([10] * 5)[1:-3], [0, 1, 2, -3597, -3596]))
    assert measured.times_ms == [0, 1000, 2000, 3000, 4000]
    assert "steps back" in measured.notes[0]


def test_stamps_that_do_not_advance_are_not_used(read):
    lines = stamped(linux([10] * 3, footer=", time 400ms"), [5] * 7)
    measured = read(lines)
    assert (measured.times_ms, measured.notes[0][:15]) == ([0, 200, 400], "the time stamps")


def test_stamps_that_give_the_time_since_the_last_line_are_not_used(read):
    lines = stamped(linux([10] * 30)[1:-3], [0] + [1] * 29, "clock")
    assert read(lines).times_ms[-1] == 29_000


@pytest.mark.parametrize("log", [linux, windows, fping])
def test_no_break_spaces(read, log):
    assert read(line.replace(" ", "\xa0") for line in log([10, None, 30])).values == [10, None, 30]


def test_a_time_out_on_windows_holds_while_ping_waits(read):
    lines = stamped(windows([10, 10, None, 10, 10])[1:-3], [0, 1, 6, 7, 8], "powershell")
    assert read(lines).times_ms == [0, 1000, 2000, 7000, 8000]


@pytest.mark.parametrize(
    ("total", "pipe", "interval_ms"),
    [
        (99, "", 1000),
        (99, ", pipe 3", 1000),
        (990, ", pipe 4", 10),
        (990, "", 1000),
        (9900, "", 100),
    ],
)
def test_the_statistics_are_checked_against_the_round_trips(read, total, pipe, interval_ms):
    lines = linux([35] * 100, footer=f", time {total}ms")
    assert read([*lines, f"rtt min/avg/max/mdev = 35/35/35/0 ms{pipe}"]).times_ms[1] == interval_ms


def test_the_command_line_gives_the_interval(read):
    assert read(["$ ping -c 2 -i 0.2 h", *linux([10, 20])]).times_ms == [0, 200]


@pytest.mark.parametrize("log", [linux, windows, fping])
def test_sessions_to_one_host_are_joined(read, log):
    measured = read([*log([10, None]), *log([11, 20]), *log([None, None]), *log([10, 30])])
    assert measured.values == [10, None, 11, 20, None, None, 10, 30]
    assert measured.times_ms == [1000 * index for index in range(8)]


@pytest.mark.parametrize("prefix", ["date", "iso", "unix", "german date"])
@pytest.mark.parametrize("log", [linux, windows, fping])
def test_a_loop_that_prints_the_date_before_each_probe(read, log, prefix):
    lines = []
    for second, delay in ((0, 10), (10, 10), (20, None), (30, 12)):
        lines += [*stamped([""], [second], prefix), *log([delay])]
    measured = read(lines)
    assert (measured.values, measured.times_ms) == ([10, 10, None, 12], [0, 10e3, 20e3, 30e3])


def test_a_loop_that_keeps_only_the_replies(read):
    assert read([linux([delay])[1] for delay in (10, 10, 12)]).values == [10, 10, 12]


def test_a_new_session_after_a_long_one_is_not_a_wrap(read):
    assert read([linux([10], first=40_000)[1], linux([20])[1]]).values == [10, 20]


@pytest.mark.parametrize("log", [linux, windows, fping])
def test_several_hosts_are_not_merged(read, log):
    lines = [*log([10, 11]), *log([80, None], "2001:db8::2"), *log([12])]
    with pytest.raises(InputError, match=r"2 hosts \(192.0.2.1, 2001:db8::2\); pick one"):
        read(lines)
    assert read(lines, select="192.0.2.1").values == [10, 11, 12]
    assert read(lines, select="host=2001:db8::2").values == [80, None]


def test_two_pings_that_write_to_one_file(read):
    pairs = zip(linux([10, 11, 12]), linux([80, 81, 82], "192.0.2.2"), strict=True)
    lines = [line for pair in pairs for line in pair][:-6]
    assert read(lines, select="192.0.2.1").values == [10, 11, 12]


def test_one_name_may_have_several_addresses(read):
    text = "\n".join([*linux([10]), *linux([20], "192.0.2.2")])
    lines = text.replace("PING 192.0.2.1", "PING h.example").replace(
        "PING 192.0.2.2", "PING h.example"
    )
    assert read([lines]).values == [10, 20]


@pytest.mark.parametrize(
    "stray", ["Terminate batch job (Y/N)?", "moved to the window.", "Press any key . . .", "-----"]
)
def test_stray_lines_are_not_losses(read, stray):
    opening, first, lost, last, *_ = windows([10, None, 30])
    assert read([opening, first, stray, lost, last, stray]).values == [10, None, 30]


def test_the_statistics_settle_what_an_unknown_line_is(read):
    lines = "\n".join(windows([10, None, 30])).replace("Request timed out.", "Error 1231")
    assert read([lines]).values == [10, None, 30]


def test_a_column_means_a_table(read):
    rows = [f"{index},{index + 5},{line}" for index, line in enumerate(linux([10, 20])[1:3])]
    assert read(["time,delay_ms,raw", *rows], column="delay_ms").values == [5, 6]
    with pytest.raises(InputError, match="give no column"):
        read(linux([10, 20]), column="rtt")


@pytest.mark.parametrize("remark", ["server 192.0.2.1 rtt=36 ms", "seq=1 limit=36 ms"])
def test_one_line_with_a_delay_does_not_make_a_ping_log(read, remark):
    assert read([f"# {remark}", "time,rtt_ms", "0,5", "1,6"]).values == [5, 6]


@pytest.mark.parametrize("title", [linux([9])[0], linux([9])[1], windows([9])[1], fping([9])[0]])
def test_one_line_of_ping_above_a_table_is_a_title(read, title):
    assert read([title, "time,rtt_ms", "0,5", "1,6", "2,7"]).values == [5, 6, 7]


def test_fping_with_a_list_for_each_host(read):
    lines = ["a.example : 10.5 - 12.5", "192.0.2.2 : 80 81 82"]
    assert read(lines, select="a.example").values == [10.5, None, 12.5]
    assert read([*fping([10, None]), "", "192.0.2.1 : 10.0 -"]).values == [10, None]


def test_an_old_fping_prints_no_line_for_a_loss(read):
    first, _, third = fping([10, None, 30])
    lines = [first, third, "", "192.0.2.1 : xmt/rcv/%loss = 4/2/50%, min/avg/max = 10/20/30"]
    assert read(lines).values == [10, None, 30, None]
    with pytest.raises(InputError, match="only fping's statistics"):
        read(lines[-1:])


@pytest.mark.parametrize(
    ("lines", "name"),
    [
        (["0", "0", "3", "7", "7", "12"], "Mahimahi"),
        (["[  5]   0.00-1.00   sec  11.2 MBytes  94.4 Mbits/sec"] * 3, "iperf"),
        (
            ["traceroute to h (192.0.2.1), 30 hops max", " 1  192.0.2.1  1.2 ms  1.3 ms"],
            "traceroute",
        ),
        (["version https://git-lfs.github.com/spec/v1", "size 12"], "Git LFS"),
    ],
)
def test_what_is_no_trace_is_named(read, lines, name):
    with pytest.raises(InputError, match=name):
        read(lines)


def test_a_unit_does_not_make_a_mahimahi_file_a_trace(read):
    with pytest.raises(InputError, match="Mahimahi"):
        read([str(index // 2) for index in range(100)], column="1", unit="ms")
