"""Handing out a margin over a backhaul that may delay or lose any message.

A grant has two parts, each a fraction of the margin. The share is given to one link only when
the others have confirmed that they gave it up. The lease may run ahead of the confirmations by a
bounded overlap, and holds only while messages keep coming. Grants carry a stamp, which is the
macro station's slot number, and reports repeat the stamp of the grant that the cell holds.
"""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from cellprice.control.base import LARGEST, Flags, Ranges
from cellprice.control.checkpointed import Checkpointed
from cellprice.control.guard.limits import ratio, shortened
from cellprice.control.learning import BATCH_SLOTS
from cellprice.machine import Vector
from cellprice.radio.tariff import Tariff

GRANT_FIELDS: Ranges = {"share": (0.0, 1.0), "lease": (0.0, 1.0), "stamp": (0.0, LARGEST)}
QUIET_SLOTS = 250
"""With no new stamp for this long, either end takes the other to be out of touch. It is short
beside a window of 1,000 slots, and outlasts one lost report of those sent every 100 slots."""


class Grant(Checkpointed):
    """What the links of a cell hold."""

    saved: ClassVar = {
        "share": "share",
        "lease": "lease",
        "stamp": "stamp",
        "seen": "_seen",
        "quiet": "_quiet",
    }

    def __init__(self, count: int) -> None:
        self.share, self.lease, self.stamp, self._seen, self._quiet = np.zeros((5, count))

    def drop(self, received: Mapping[str, Vector]) -> None:
        """Hold nothing until a new grant comes, since this one may have been handed on."""
        self.share, self.lease, self.stamp = np.zeros((3, len(self.share)))
        self._seen = received["stamp"].copy()

    def renew(self, received: Mapping[str, Vector]) -> Vector:
        """Once a batch: take the newest grant, and give the fraction that may be used."""
        stamp = received["stamp"]
        new = (stamp != self._seen) & (stamp > 0)
        self.share = np.where(new, received["share"], self.share)
        self.lease = np.where(new, received["lease"], self.lease)
        self.stamp = np.where(new, stamp, self.stamp)
        self._seen = stamp.copy()
        self._quiet = np.where(new, 0.0, self._quiet + BATCH_SLOTS)
        return np.where(self._quiet > QUIET_SLOTS, np.minimum(self.share, self.lease), self.lease)


class Ledger(Checkpointed):
    """The macro station's account of either shares or leases.

    A link may be using the grant that it last confirmed, or any later one. The largest of these
    is the confirmed grant or a raise, so only raises are remembered. They are kept in two groups,
    each with its largest grant and its last stamp: new raises join the newer group while the
    older one waits to be confirmed.
    """

    saved: ClassVar = {
        "granted": "granted",
        "confirmed": "_confirmed",
        "inherited": "_inherited",
        "older": "_older",
        "newer": "_newer",
    }

    def __init__(self, tariff: Tariff) -> None:
        self._tariff = tariff
        self.granted, self._confirmed, self._inherited = np.zeros((3, tariff.link_count))
        self._older, self._newer = np.zeros((2, 2, tariff.link_count))
        """[largest grant and last stamp, link]"""

    def inherit(self, links: Flags, held: Vector) -> None:
        """Open the account of ``links``, which hold what an earlier process granted."""
        self._inherited = np.where(links, held, self._inherited)
        self._confirmed = np.where(links, held, self._confirmed)
        self.granted = np.where(links, held, self.granted)

    def inherited(self) -> Vector:
        """Per user."""
        return self._tariff.per_user(self._inherited)

    def confirm(self, links: Flags, held: Vector, stamp: Vector) -> None:
        """``links`` have reported a newer stamp than before."""
        self._confirmed = np.where(links, held, self._confirmed)
        done = links & (stamp >= self._older[1])
        self._older = np.where(done, self._newer * (stamp < self._newer[1]), self._older)
        self._newer = self._newer * ~done

    def reserved(self) -> Vector:
        """Per link: the most that it may be using."""
        return np.maximum(self._confirmed, np.maximum(self._older[0], self._newer[0]))  # type: ignore[no-any-return]

    def grant(self, wanted: Vector, capacity: Vector, counted: Flags, stamp: Vector) -> None:
        """Cuts go out at once, and raises share what is spare. With sums over a user's links:

        more = max(wanted − reserved, 0)
        granted = min(wanted, reserved) + more · min((capacity − Σ reserved) / Σ more, 1)
        """
        tariff, reserved = self._tariff, self.reserved()
        more = np.maximum(wanted - reserved, 0.0)
        spare = np.maximum(capacity - tariff.per_user(reserved * counted), 0.0)
        asked = tariff.per_user(more)
        met = ratio(np.minimum(spare, asked), asked)
        granted = shortened(np.minimum(wanted, reserved) + more * met[tariff.link_user])
        self._newer = np.maximum(self._newer, np.array([granted, stamp]) * (granted > self.granted))
        self.granted = granted
