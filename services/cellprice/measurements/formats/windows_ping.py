"""The output of ping on Windows, in any language. It numbers no probe, so each has to be seen."""

import re
from enum import Enum, auto
from typing import NamedTuple

from cellprice.measurements.files.source import Source
from cellprice.measurements.measured import Measured, Wanted
from cellprice.measurements.probes.lines import ADDRESS, DELAY, LONGEST_LINE, delay_ms, is_log
from cellprice.measurements.probes.log import Log, clock_of
from cellprice.measurements.probes.stamps import Stamps

HAS_COLUMNS = False

_TIME_OUT_MS = 4000.0
_REPLY = re.compile(r"TTL ?=|Reply from|Port is open|HTTP is open")
_OTHER_REPLY = re.compile(r"(?i)(?<![a-z_])time ?[=<]")
"""As ping's imitations write it. Only a log that is mostly such lines counts."""
_IPV6_REPLY = re.compile(r"[:：][ \xa0]?[^\s=<\d]+ ?[=<] ?\d+[ \xa0\xff]?[^\s\d]{1,3}\W*$")
_SIZE = re.compile(r"(?<![\w.:\[%-])\d{1,5}(?![\d.:\]a-f]).*[:：]\W*$")
_NAME = re.compile(r"([\w.-]+) \[$")
_COUNTS = re.compile(r"=[ \xa0\xff](\d{1,9})[^\d=]+=[ \xa0\xff]\d")
_LEGACY_FAILURES = [
    re.escape(words.encode(page).decode("latin-1"))
    for page, words in (
        ("cp866", "Превышен интервал"),
        ("cp1251", "Превышен интервал"),
        ("gbk", "请求超时"),
        ("cp932", "タイムアウト"),
        ("cp949", "요청 시간이"),
    )
]
_FAILURE = re.compile(
    r"timed out|unreachable|general failure|transmit failed|TTL expired|no resources|no response"
    r"|hardware error|needs to be fragmented"
    r"|berschreitung der Anf|nicht erreichbar|Allgemeiner Fehler"
    r"|attente de la demande|Impossible de joindre|faillance g"
    r"|espera agotado|inaccesible|Error general|Richiesta scaduta|non raggiungibile"
    r"|Esgotado o tempo|inacess|Time-out bij opdracht|limit czasu"
    r"|Превышен интервал|недоступ|请求超时|要求等候逾時|タイムアウト|요청 시간이|"
    + "|".join(_LEGACY_FAILURES),
    re.I,
)
_SENTENCE = re.compile(r"[^ .]{3}(\.|。|\xa1\xa3|\x81B|\xa1C)$")
"""Ends in a full stop, which may be that of a legacy Chinese or Japanese code page."""
_ENGLISH = re.compile(r"Reply from|Pinging|Probing")
_NO_PROBE = re.compile(r"^\W*$|\^C|Control-|^\W*#|>|[=%]|[:：]\W*$")


class _Line(Enum):
    REPLY = auto()
    FAILURE = auto()
    SENTENCE = auto()
    """In another language, and so probably a failure."""
    STRAY = auto()


class _Seen(NamedTuple):
    kind: _Line
    delay_ms: float | None
    stamp: int | None


def recognises(head: list[str]) -> bool:
    replies = list(filter(_is_reply, head))
    if len(replies) > max(2, len(head) / 2):
        return True
    own = set(filter(_is_pings_own, replies))
    openings = set(filter(_is_opening, head))
    failures = {line for line in head if _FAILURE.search(line) or _COUNTS.search(line)}
    if openings and (own or failures):
        return True
    if own:
        return is_log(head, (own | failures).__contains__)
    return all(line.endswith("Request timed out.") for line in head)


def read(source: Source, wanted: Wanted) -> Measured:
    stamps = Stamps(source.head, lambda line: _is_reply(line) or _FAILURE.search(line))
    reader = _Reader(stamps, is_english=any(map(_ENGLISH.search, source.head)))
    for number, line in enumerate(source.lines(), 1):
        if line := stamps.strip(line[:LONGEST_LINE].strip(" \t"), number):
            reader.add(line)
    reader.close()
    clock = clock_of(stamps)._replace(is_pings_own=False, time_out_ms=_TIME_OUT_MS)
    return reader.log.measured(clock, wanted.selection)


def _is_reply(line: str) -> bool:
    if delay_ms(line) is None or not ADDRESS.search(line):
        return False
    return _is_pings_own(line) or bool(_OTHER_REPLY.search(line) and not _FAILURE.search(line))


def _is_pings_own(reply: str) -> bool:
    """Over IPv6 there is no TTL."""
    if _REPLY.search(reply):
        return True
    return any(":" in each for each in ADDRESS.findall(reply)) and bool(_IPV6_REPLY.search(reply))


def _is_opening(line: str) -> bool:
    """As "Pinging 192.0.2.1 with 32 bytes of data:"."""
    address = ADDRESS.search(line) if line.rstrip('" ').endswith((":", "：")) else None
    return bool(address and _SIZE.search(line, address.end()))


class _Reader:
    def __init__(self, stamps: Stamps, is_english: bool) -> None:
        self.log = Log("ping")
        self._stamps, self._is_english = stamps, is_english
        self._session = self.log.begin("")
        self._seen: list[_Seen] = []
        self._probing = self._opened = False
        self._sent: int | None = None
        """By the session's statistics."""

    def add(self, line: str) -> None:
        address = ADDRESS.search(line)
        if _is_reply(line) and address:
            if address[0] != self._session.address and not (self._opened and self._probing):
                self._reply_from(address[0])
            self._see(_Line.REPLY, delay_ms(line))
        elif _is_opening(line) and address:
            name = _NAME.search(line, 0, address.start())
            self._begin(name[1] if name else address[0], address[0])
            self._probing = self._opened = True
            self._session.opening_stamp = self._stamps.take()
        elif _FAILURE.search(line) and not line.startswith("#"):
            self._see(_Line.FAILURE)
        elif (counts := _COUNTS.search(line)) and not DELAY.search(line):
            self._sent, self._probing = int(counts[1]), False
        elif "could not find host" in line:
            self.log.skipped["ping did not start, which is not counted as a loss"] += 1
        elif self._probing and not _NO_PROBE.search(line):
            is_sentence = not self._is_english and _SENTENCE.search(line)
            stamp = self._stamps.take() if self._stamps.on_each_line else None
            self._seen.append(_Seen(_Line.SENTENCE if is_sentence else _Line.STRAY, None, stamp))

    def close(self) -> None:
        """Lines that are not understood are losses where the statistics count just so many."""
        sure = {_Line.REPLY, _Line.FAILURE}
        likely = sure | {_Line.SENTENCE}
        for kinds in (sure, likely, set(_Line)):
            if sum(each.kind in kinds for each in self._seen) == self._sent:
                break
        else:
            kinds = likely
            if any(each.kind is _Line.SENTENCE for each in self._seen):
                self._note("sentences between the replies are taken to report lost probes")
            if self._opened and self._sent is not None:
                self._note(
                    "the statistics count other probes than the log shows; its lines are read"
                )
        probes = [each for each in self._seen if each.kind in kinds]
        if len(probes) < len(self._seen):
            self.log.skipped["neither a reply nor a failure"] += len(self._seen) - len(probes)
        for number, probe in enumerate(probes):
            self._session.delays_ms[number] = probe.delay_ms
            self._session.stamp(number, probe.stamp)

    def _see(self, kind: _Line, delay: float | None = None) -> None:
        self._seen.append(_Seen(kind, delay, self._stamps.take()))
        self._probing, self._sent = True, None  # Ctrl+Break prints statistics and goes on

    def _reply_from(self, address: str) -> None:
        if self._session.address:
            self._begin(address, address)
            self._note("a time-out names no host, and is put down to the one that replied last")
        else:
            self._session.host = self._session.address = address

    def _begin(self, host: str, address: str) -> None:
        self.close()
        self._session = self.log.begin(host, address)
        self._seen, self._sent, self._opened = [], None, False

    def _note(self, note: str) -> None:
        if note not in self.log.notes:
            self.log.notes.append(note)
