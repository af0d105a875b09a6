"""Handing out a margin over a backhaul that may delay or lose any message.

A grant has two parts, each a fraction of the margin. The share is given to one link only when
the others have confirmed that they gave it up. The lease may run ahead of the confirmations by a
bounded overlap, and holds only while messages keep coming. Grants carry a stamp, which is the
macro station's slot number, and reports repeat the stamp of the grant that the cell holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from cellprice.control.base import LARGEST, Ranges
from cellprice.control.guard.limits import ratio, shortened
from cellprice.control.learning import BATCH_SLOTS

GRANT_FIELDS: Ranges = {"share": (0.0, 1.0), "lease": (0.0, 1.0), "stamp": (0.0, LARGEST)}
QUIET_SLOTS = 250
"""With no new stamp for this long, either end takes the other to be out of touch. It is short
beside a window of 1,000 slots, and outlasts one lost report of those sent every 100 slots."""


@dataclass(slots=True)
class Grant:
    """What a link of a cell holds."""

    share: float = 0.0
    lease: float = 0.0
    stamp: float = 0.0
    seen: float = 0.0
    """The newest stamp that has come, whether or not its grant was taken."""
    quiet: float = 0.0
    """For how many slots no new one has."""


def drop(held: Grant, newest_stamp: float) -> None:
    """Hold nothing until a new grant comes, since this one may have been handed on."""
    held.share = held.lease = held.stamp = 0.0
    held.seen = newest_stamp


def renew(held: Grant, share: float, lease: float, stamp: float) -> float:
    """Once a batch: take the newest grant, and give the fraction that may be used."""
    held.quiet += BATCH_SLOTS
    if stamp != held.seen and stamp > 0:
        held.share, held.lease, held.stamp, held.quiet = share, lease, stamp, 0.0
    held.seen = stamp
    return min(held.share, held.lease) if held.quiet > QUIET_SLOTS else held.lease


_LARGEST, _LAST_STAMP = 0, 1


def _no_raises() -> list[float]:
    return [0.0, 0.0]


@dataclass(slots=True)
class Ledger:
    """The macro station's account of one link's shares, or of its leases.

    A link may be using the grant that it last confirmed, or any later one. The largest of these
    is the confirmed grant or a raise, so only raises are remembered. They are kept in two groups,
    each with its largest grant and its last stamp: new raises join the newer group while the
    older one waits to be confirmed.
    """

    granted: float = 0.0
    confirmed: float = 0.0
    inherited: float = 0.0
    older: list[float] = field(default_factory=_no_raises)
    newer: list[float] = field(default_factory=_no_raises)


def start_ledger(ledger: Ledger) -> None:
    inherit(ledger, 0.0)
    for at in (_LARGEST, _LAST_STAMP):
        ledger.older[at] = ledger.newer[at] = 0.0


def inherit(ledger: Ledger, held: float) -> None:
    """Open the account of a link that holds what an earlier process granted."""
    ledger.inherited = ledger.confirmed = ledger.granted = held


def confirm(ledger: Ledger, held: float, stamp: float) -> None:
    """The link has reported a newer stamp than before."""
    ledger.confirmed = held
    if stamp >= ledger.older[_LAST_STAMP]:
        waits = stamp < ledger.newer[_LAST_STAMP]
        for at in (_LARGEST, _LAST_STAMP):
            ledger.older[at], ledger.newer[at] = ledger.newer[at] if waits else 0.0, 0.0


def reserved(ledger: Ledger) -> float:
    """The most that the link may be using."""
    return max(ledger.confirmed, ledger.older[_LARGEST], ledger.newer[_LARGEST])


@dataclass(slots=True)
class Request:
    """What the macro station would like a link to have."""

    wanted: float = 0.0
    counted: bool = False
    """What it may be using counts against the margin."""
    stamp: float = 0.0
    """That of its next grant: 0, which grants nothing, until it is known what the link holds."""


def grant(ledgers: Sequence[Ledger], requests: Sequence[Request], capacity: float) -> None:
    """Cuts go out at once, and raises share what is spare. With sums over one user's links:

    more = max(wanted − reserved, 0)
    granted = min(wanted, reserved) + more · min((capacity − Σ reserved) / Σ more, 1)
    """
    used, asked = 0.0, 0.0
    for at, request in enumerate(requests):
        held = reserved(ledgers[at])
        used += held if request.counted else 0.0
        asked += max(request.wanted - held, 0.0)
    met = ratio(min(max(capacity - used, 0.0), asked), asked)
    for at, request in enumerate(requests):
        ledger, held = ledgers[at], reserved(ledgers[at])
        granted = shortened(min(request.wanted, held) + max(request.wanted - held, 0.0) * met)
        if granted > ledger.granted:
            ledger.newer[_LARGEST] = max(ledger.newer[_LARGEST], granted)
            ledger.newer[_LAST_STAMP] = max(ledger.newer[_LAST_STAMP], request.stamp)
        ledger.granted = granted
