"""Answering a station's check-in, and naming what is wrong with the station."""

import logging
from collections import Counter

from starlette.exceptions import HTTPException

from cellprice.console.run import ConsoleRun
from cellprice.errors import CellpriceError
from cellprice.plugins import describe_error
from cellprice.service.problems import Problems
from cellprice.wire.telemetry import NAME_TAKEN, SOFTWARE, CheckIn, CheckInReply, other_release
from cellprice.words import listed

log = logging.getLogger(__name__)

_FAILURES_IN_A_ROW = 3
_JOINED_S = 3.0


class CheckIns:
    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._failures: Counter[str] = Counter()

    async def answer(self, run: ConsoleRun, check_in: CheckIn, caller: str) -> CheckInReply:
        name = check_in.station
        if name not in run.stations:
            self._name_stranger(run, name, caller)
            return CheckInReply(run=run.id, time_s=None, stored=True)
        self._refuse_second(run, check_in, caller)
        # An earlier release does not name itself, cannot read the plan, and logs only a refusal.
        too_old = check_in.software is None and "validation error" in (check_in.error or "")
        if too_old:
            check_in.error = other_release("an earlier release", SOFTWARE)
        stored = await self._hear(run, check_in, caller)
        self._problems.report(("own", name), check_in.problem and f"{name}: {check_in.problem}")
        unjoined = check_in.software is None and check_in.run != run.id
        text = f"{name}: {other_release('an earlier release', SOFTWARE)}" if unjoined else None
        self._problems.report(("release", name), text, after_s=_JOINED_S)
        if too_old:
            raise HTTPException(400, check_in.error)
        instructions = run.instructions(name)
        current = (check_in.run, check_in.revision) == (run.id, instructions.revision)
        return CheckInReply(
            run=run.id,
            time_s=run.now_s() if run.started else None,
            stored=stored,
            last_incarnation=run.resume.incarnations.get(name),
            instructions=None if current else instructions,
            problem=self._problems.current().get(("unreachable", name)),
        )

    async def _hear(self, run: ConsoleRun, check_in: CheckIn, caller: str) -> bool:
        """A station whose check-ins keep failing has failed, and is not lost."""
        name = check_in.station
        try:
            stored = await run.hear(check_in, caller)
        except Exception as error:
            self._failures[name] += 1
            cause = f"the console cannot take its check-ins: {describe_error(error)}"
            if self._failures[name] == _FAILURES_IN_A_ROW:
                log.error("%s: %s", name, cause, exc_info=not isinstance(error, CellpriceError))
                run.fail(check_in, cause)
            if isinstance(error, CellpriceError):
                raise
            raise HTTPException(500, cause) from None
        del self._failures[name]
        return stored

    def _refuse_second(self, run: ConsoleRun, check_in: CheckIn, caller: str) -> None:
        name = check_in.station
        if holder := run.stations.holder(check_in, caller):
            text = (
                f"two processes are named {name}: the one on {holder} is in the run, and the one "
                f"on {check_in.machine or 'a machine'} ({caller}) is kept out while that "
                "lives. Stop one, or change its --name"
            )
            # A process that has just died seems to live for this long.
            key, after_s = ("twice", name, check_in.incarnation), run.stations.patience_s(name)
            self._problems.report(key, text, after_s=after_s)
            raise HTTPException(NAME_TAKEN, text)
        self._problems.report(("twice", name, check_in.incarnation), None)

    def _name_stranger(self, run: ConsoleRun, name: str, caller: str) -> None:
        """Spare stations are no mistake while none is missing."""
        missing = run.stations.such_as("missing")
        text = (
            f"{name[:64]!r} at {caller} is no station of this run, which lacks "
            f"{listed(missing)}: check its --name, and the console's --stations"
        )
        self._problems.report(("unknown", name), text if missing else None, after_s=_JOINED_S)
