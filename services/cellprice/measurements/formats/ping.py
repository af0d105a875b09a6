"""The output of ping on Linux, macOS and BusyBox, where a gap in the sequence is a loss."""

import re
from collections import deque
from dataclasses import dataclass

from cellprice.measurements.files.source import Source
from cellprice.measurements.measured import Measured, Wanted
from cellprice.measurements.probes.lines import (
    ADDRESS,
    LONGEST_LINE,
    MS,
    delay_ms,
    is_cut_off,
    is_log,
)
from cellprice.measurements.probes.log import Log, clock_of
from cellprice.measurements.probes.session import Session
from cellprice.measurements.probes.stamps import Stamps

HAS_COLUMNS = False

_SEQUENCE = re.compile(r"(?:seq[= ]|icmp_req=)(\d{1,9})")
_FAILURE = re.compile(r"icmp_seq[= ]\d")
_OPENING = re.compile(r"(?<![a-zA-Z])PING(?:6\(.*--> +(\S+)|6? ([^\s(]+) ?\((.*))")
_COMMAND = re.compile(r"(?<![a-z])ping6? (?:.* )?-[a-zA-Z]*i ?(\d{0,4}\.?\d{1,6})(?!\S)")
_FOOTER = re.compile(r"--- (\S+).* ---")
_ENGLISH_FOOTER = re.compile(r"--- \S+ ping6? statistics")
_SENT = re.compile(r"(?<![\d.:])(\d{1,9})(?=\s*[^\d\s:./\]-])")
_SENT_IN_ENGLISH = re.compile(r"(?<!\d)(\d{1,9}) packets transmitted")
_TOTAL_TIME = re.compile(rf"(?<![\d.])(\d{{1,12}}) ?(?:{MS})\W*$")
_SPREAD = re.compile(r"= [\d.,]+/[\d.,]+/[\d.,]+(?:.*pipe (\d{1,9}))?")
_NOT_SENT = re.compile(
    r"connect: |unknown host|bad address|cannot resolve|name resolution|not known"
)
_WRAP = 2**16
_LONGEST_GAP_AT_WRAP = 1000
"""A first sequence number after a longer gap begins a session, and is not the counter's wrap."""
_LINES_REMEMBERED = 1000


def recognises(head: list[str]) -> bool:
    return is_log(head, _is_typical)


def read(source: Source, wanted: Wanted) -> Measured:
    reader = _Reader(Stamps(source.head, _is_reply))
    recent: deque[str] = deque(maxlen=_LINES_REMEMBERED)
    last_number = 0
    for number, line in enumerate(source.lines(), 1):
        if line := line[:LONGEST_LINE].replace("\xa0", " ").rstrip():
            if recent:
                reader.add(recent[-1], last_number)
            recent.append(line)
            last_number = number
    last = recent.pop()
    if not _is_reply(last) and is_cut_off(last, list(recent)):
        reader.log.skipped["cut-off last line"] += 1
    else:
        reader.add(last, last_number)
    return reader.finished().measured(clock_of(reader.stamps), wanted.selection)


def _is_typical(line: str) -> bool:
    is_opening = _OPENING.search(line) and ADDRESS.search(line)
    return bool(
        is_opening or _FAILURE.search(line) or _is_reply(line) or _ENGLISH_FOOTER.search(line)
    )


def _is_reply(line: str) -> bool:
    return bool(_SEQUENCE.search(line)) and delay_ms(line) is not None


@dataclass
class _Run:
    """A session that is being read."""

    session: Session
    opened: bool = False
    ended: bool = False
    answered: bool = False
    last: int | None = None
    """The latest sequence number."""

    def unwrapped(self, sequence: int) -> int:
        last = self.last or 0
        return last + (sequence - last + _WRAP // 2) % _WRAP - _WRAP // 2


class _Reader:
    def __init__(self, stamps: Stamps) -> None:
        self.stamps = stamps
        self.log = Log("ping")
        self._opened: list[Session] = []
        self._runs: dict[str, _Run] = {}
        """The latest for each host and address, since several pings may write to one file."""
        self._run = _Run(self.log.begin(""))
        self._word = self._sender = ""
        self._count_from: int | None = None
        self._stated_interval_ms: float | None = None

    def add(self, line: str, number: int) -> None:
        found = _SEQUENCE.search(line)
        if self.stamps.on_each_line or not found:
            stripped = self.stamps.strip(line, number)
        if not found:
            self._add_remark(stripped)
        elif (delay := delay_ms(line)) is None:
            self._add_failure(int(found[1]))
        else:
            word = line[: found.start()].removesuffix("icmp_").rstrip().rpartition(" ")[2]
            if word != self._word:
                address = ADDRESS.search(word)
                self._word, self._sender = word, address[0] if address else ""
            self._add_reply(int(found[1]), delay, is_marked="!" in line)  # (DUP!), in any language

    def finished(self) -> Log:
        for session in self._opened:
            if min(session.delays_ms, default=0) > 1:
                session.delays_ms[1] = None
        return self.log

    def _begin(self, host: str, address: str) -> _Run:
        run = self._run = _Run(self.log.begin(host, address))
        run.session.stated_interval_ms = self._stated_interval_ms
        self._runs[host] = self._runs[address] = run
        return run

    def _add_failure(self, sequence: int) -> None:
        run = self._run
        if run.ended:
            run = self._begin(run.session.host, run.session.address)
        run.last = run.unwrapped(sequence)
        run.session.delays_ms.setdefault(run.last, None)
        if self.stamps.on_each_line:
            self.stamps.take()

    def _add_reply(self, sequence: int, delay: float, is_marked: bool) -> None:
        run = self._run
        if self._sender and self._sender != run.session.address and not is_marked:
            run = self._run = self._run_of(self._sender)
        number, delays = run.unwrapped(sequence), run.session.delays_ms
        earlier = delays.get(number)
        is_copy = earlier == delay and (sequence > 1 or run.opened) and not run.ended
        if earlier is not None and (is_marked or is_copy):
            self.log.skipped["duplicate reply"] += 1
            return
        leaps = sequence <= 1 and abs(number - (run.last or 0)) > _LONGEST_GAP_AT_WRAP
        if earlier is not None or run.ended or leaps:
            run, number = self._begin(run.session.host, run.session.address), sequence
        run.last, run.answered = number, True
        run.session.delays_ms[number] = delay
        run.session.stamp(number, self.stamps.take())

    def _run_of(self, sender: str) -> _Run:
        if sender in self._runs and (self._run.answered or not self._runs[sender].ended):
            return self._runs[sender]
        if self._run.answered:
            return self._begin(sender, sender)
        session = self._run.session  # the reply need not come from the address that was called
        session.host, session.address = session.host or sender, session.address or sender
        self._runs[sender] = self._run
        return self._run

    def _add_remark(self, line: str) -> None:
        count_from, self._count_from = self._count_from, None
        if opening := _OPENING.search(line):
            host = opening[1] or opening[2]
            address = ADDRESS.search(opening[3] or host)
            run = self._begin(host, address[0] if address else "")
            run.opened, run.session.opening_stamp = True, self.stamps.take()
            self._opened.append(run.session)
        elif footer := _FOOTER.search(line):
            self._run = self._runs.get(footer[1], self._run)
            self._count_from = max(footer.start() - 2, 0)  # after any prefix, whose width can vary
        elif sent := _SENT_IN_ENGLISH.search(line) or (
            count_from is not None and _SENT.search(line, count_from)
        ):
            self._add_counts(int(sent[1]), line)
        elif spread := _SPREAD.search(line):
            self._run.session.most_in_flight = int(spread[1] or 1)
        elif command := _COMMAND.search(line):
            self._stated_interval_ms = float(command[1]) * 1e3
        elif delay_ms(line) is not None and ADDRESS.search(line):
            self.log.skipped["reply without a sequence number"] += 1
        elif _NOT_SENT.search(line):
            self.log.skipped["ping did not start, which is not counted as a loss"] += 1

    def _add_counts(self, sent: int, line: str) -> None:
        """They tell of probes lost after the last reply and, on Linux, the session's length."""
        run = self._run
        if run.ended and not run.opened:  # a loop that kept no opening, and got no reply
            run = self._begin(run.session.host, run.session.address)
        was_ended, run.ended = run.ended, True
        delays = run.session.delays_ms
        first = min(1, min(delays, default=1))
        last = first + sent - 1
        is_repeat = last == max(delays, default=0) and not run.session.footer_interval_ms
        if (was_ended and not is_repeat) or (delays and not run.opened):
            return
        if last < max(delays, default=1):
            return
        delays.setdefault(first, None)
        delays.setdefault(last, None)
        if (took := _TOTAL_TIME.search(line)) and last > first:
            run.session.footer_interval_ms = int(took[1]) / (last - first)
