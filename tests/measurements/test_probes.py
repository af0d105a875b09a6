"""ping logs and irtt's JSON."""

import json

import pytest

from cellprice.errors import InputError
from cellprice.measurements.traces import read_trace

OPENING = "PING h (192.0.2.1) 56(84) bytes of data.\n"
FOOTER = "\n--- h ping statistics ---\n{} packets transmitted, 2 received, time {}ms\n"
WINDOWS = {  # code page: opening, reply, time-out, statistics
    "ascii": (
        "Pinging 192.0.2.1 with 32 bytes of data:",
        "Reply from 192.0.2.1: bytes=32 time={}ms TTL=64",
        "Reply from 192.0.2.9: Destination host unreachable.",
        "Ping statistics for 192.0.2.1:",
    ),
    "utf-16": (
        "Pinging 2001:db8::1 with 32 bytes of data:",
        "Reply from 2001:db8::1: time={}ms ",
        "Request timed out.",
        "Ping statistics for 2001:db8::1:",
    ),
    "cp850": (
        "Ping wird ausgeführt für 192.0.2.1 mit 32 Bytes Daten:",
        "Antwort von 192.0.2.1: Bytes=32 Zeit={}ms TTL=64",
        "Zeitüberschreitung der Anforderung.",
        "Ping-Statistik für 192.0.2.1:",
    ),
    "cp858": (
        "Envoi d'une requête 'Ping'  192.0.2.1 avec 32 octets de données\xa0:",
        "Réponse de 192.0.2.1\xa0: octets=32 temps={}\xa0ms TTL=64",
        "Délai d'attente de la demande dépassé.",
        "Statistiques Ping pour 192.0.2.1:",
    ),
    "cp866": (
        "Обмен пакетами с 192.0.2.1 по с 32 байтами данных:",
        "Ответ от 192.0.2.1: число байт=32 время={}мс TTL=64",
        "Превышен интервал ожидания для запроса.",
        "Статистика Ping для 192.0.2.1:",
    ),
    "gbk": (
        "正在 Ping 192.0.2.1 具有 32 字节的数据:",
        "来自 192.0.2.1 的回复: 字节=32 时间={}ms TTL=64",
        "请求超时。",
        "192.0.2.1 的 Ping 统计信息:",
    ),
    "cp932": (
        "192.0.2.1 に ping を送信しています 32 バイトのデータ:",
        "192.0.2.1 からの応答: バイト数 =32 時間 ={}ms TTL=64",
        "要求がタイムアウトしました。",
        "192.0.2.1 の ping 統計:",
    ),
}


def reply(sequence, delay, start="", end=""):
    return f"{start}64 bytes from 192.0.2.1: icmp_seq={sequence} ttl=64 time={delay} ms{end}\n"


def irtt(*delays_ns):
    trips = [
        {
            "lost": "true_up" if delay is None else "false",
            "timestamps": {"client": {"send": {"wall": 17 * 10**17 + index * 10**8}}},
            "delay": {} if delay is None else {"rtt": delay, "send": 1, "receive": 2},
        }
        for index, delay in enumerate(delays_ns)
    ]
    return json.dumps({"round_trips": trips})


LOGS = {
    "linux": OPENING + reply(1, 10) + reply(3, 30.5),
    "unreachable": reply(1, 10) + "From 192.0.2.9 icmp_seq=2 Host Unreachable\n" + reply(3, 30.5),
    "macos": "PING h (192.0.2.1): 56 data bytes\n"
    + reply(0, "10.000")
    + "Request timeout for icmp_seq 1\n"
    + reply(2, "30.500"),
    "late reply": "Request timeout for icmp_seq 0\n" + reply(2, 30.5) + reply(0, 10),
    "busybox": (reply(0, 10) + reply(2, 30.5)).replace("icmp_seq", "seq"),
    "ipv6": "16 bytes from ::1, icmp_seq=0 hlim=64 time=10 ms\n"
    "16 bytes from ::1, icmp_seq=2 hlim=64 time=30.5 ms",
    "russian": "64 байта от h: icmp_seq=1 время=10,0 мс\n64 байта от h: icmp_seq=3 время=30,5 мс\n",
    "duplicate": reply(1, 10) + reply(1, 99, end=" (DUP!)") + reply(3, 30.5),
    "wrap": reply(65535, 10) + reply(1, 30.5),
    "cut in the delay": reply(1, 10) + reply(3, 30.5) + reply(4, 1234)[:-6],
    "cut in the number": reply(101, 10) + reply(103, 30.5) + reply(104, 5)[:35] + "\n",
    "colour": reply(1, 10, "\x1b[32m", "\x1b[0m") + reply(3, 30.5),
}


@pytest.mark.parametrize("log", LOGS)
def test_a_gap_in_the_sequence_is_a_loss(saved, log):
    measured = read_trace(saved(LOGS[log]))
    assert (measured.values, measured.times_ms) == ([10, None, 30.5], [0, 1000, 2000])


@pytest.mark.parametrize(
    ("log", "cause"), [("duplicate", "duplicate reply"), ("cut in the delay", "cut-off last line")]
)
def test_lines_left_out_are_counted(saved, log, cause):
    assert read_trace(saved(LOGS[log])).skipped == {cause: 1}


def test_the_statistics_give_the_interval_and_the_losses_at_the_ends(saved):
    measured = read_trace(saved(OPENING + reply(2, 10) + reply(3, 30) + FOOTER.format(5, 800)))
    assert measured.values == [None, 10, 30, None, None]
    assert measured.times_ms == [0, 200, 400, 600, 800]


@pytest.mark.parametrize(
    "stamps", [("[1700000000.010] ", "[1700000000.900] "), ("10:00:00.010 ", "10:00:00.900 ")]
)
def test_time_stamps_give_the_interval_between_sends(saved, stamps):
    measured = read_trace(saved(reply(1, 10, stamps[0]) + reply(3, 500, stamps[1])))
    assert measured.times_ms == pytest.approx([0, 200, 400], abs=0.01)


@pytest.mark.parametrize("encoding", WINDOWS)
def test_windows_in_any_language(saved, encoding):
    opening, answer, lost, statistics = WINDOWS[encoding]
    lines = ["C:\\>ping -t h", "", opening, lost, answer.format(10), lost, answer.format(30), lost]
    lines += ["", statistics, "    Minimum = 10ms, Maximum = 30ms", "Control-C", "^C", "C:\\>"]
    assert read_trace(saved("\r\n".join(lines), encoding)).values == [None, 10, None, 30, None]


@pytest.mark.parametrize("field", ["time<1ms", "tiempo<1m"])
def test_under_a_millisecond_counts_as_half(saved, field):
    assert read_trace(saved(f"Reply from 192.0.2.1: bytes=32 {field} TTL=64\n")).values == [0.5]


def test_a_title_with_a_delay_does_not_make_a_table_a_ping_log(saved):
    assert read_trace(saved("limit = 50 ms\nn,rtt_ms\n1,10\n2,30\n")).values == [10, 30]


def test_irtt_gives_round_trips_at_their_send_times(saved):
    measured = read_trace(saved(irtt(10**7, None, 30_500_000)))
    assert (measured.values, measured.times_ms) == ([10, None, 30.5], [0, 100, 200])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (OPENING + FOOTER.format(3, 2000), "holds no reply"),
        ("".join(reply(i * 30000 % 65536, 1) for i in range(50)), "more than 1,200,000 probes"),
        (irtt(None), "no valid value"),
        (irtt(), "no valid value"),
        (irtt(1, "2"), r"round_trips\.1\.delay\.rtt"),
        (irtt(float("nan")), r"round_trips\.0\.delay\.rtt"),
        (irtt(1)[:-5], "not valid JSON"),
        ('{"end": {}}', "no array of records"),
        ('{"a":' * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:30],
)
def test_errors_name_the_cause(saved, text, message):
    with pytest.raises(InputError, match=rf"sample\.txt: .*{message}"):
        read_trace(saved(text))
