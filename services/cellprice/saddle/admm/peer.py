"""What an agent says to one neighbour, and takes from it.

Each list of a message holds a row for each constraint that joins the two, in the problem's order:

    proposals     round, centre, root     for the constraints that the receiver owns
    answers       round, copy, price      for the constraints that the sender owns
    observations  only if the receiver owns a random constraint that names the sender
"""

from dataclasses import dataclass

import numpy as np

from cellprice.errors import RefusedMessageError
from cellprice.machine import Body
from cellprice.saddle.admm.observations import Pool, Source
from cellprice.saddle.admm.owned import Owned
from cellprice.saddle.admm.share import Share


@dataclass(frozen=True)
class Peer:
    link: str
    size: int
    own_size: int
    shares: list[Share]
    """This agent's, in the constraints that the neighbour owns."""
    places: list[tuple[Owned, int]]
    """The constraints owned here that name the neighbour, with its position in each."""
    source: Source | None
    """This agent's observations, if the neighbour needs them."""
    pool: Pool | None
    """The neighbour's, if this agent needs them."""

    def message(self) -> Body:
        body: Body = {"proposals": [], "answers": []}
        for share in self.shares:
            body["proposals"] += share.proposal()
        for owned, member in self.places:
            echo, copy, price = owned.answer(member)
            body["answers"] += [float(echo), *copy.tolist(), *price.tolist()]
        return body | {"observations": self.source.outgoing()} if self.source else body

    def receive(self, body: Body) -> None:
        proposal, answer = 1 + self.size + self.size**2, 1 + 2 * self.own_size
        sizes = {"proposals": proposal * len(self.places), "answers": answer * len(self.shares)}
        if self.pool:
            sizes["observations"] = self.pool.length_nearest(len(body.get("observations", ())))
        if {key: len(numbers) for key, numbers in body.items()} != sizes:
            raise RefusedMessageError(
                f"a message on {self.link} must hold lists of lengths {sizes}"
            )
        counts = body["proposals"][::proposal] + body["answers"][::answer]
        if not all(0 <= count < 2**53 for count in counts + body.get("observations", [])[:1]):
            raise RefusedMessageError(f"a message on {self.link} has a count out of range")
        if self.pool:
            self.pool.take(body["observations"])
        for index, (owned, member) in enumerate(self.places):
            row = np.array(body["proposals"][index * proposal : (index + 1) * proposal], float)
            centre, root = row[1 : 1 + self.size], row[1 + self.size :].reshape(self.size, -1)
            owned.take_proposal(member, row[0], centre, root)
        for index, share in enumerate(self.shares):
            row = np.array(body["answers"][index * answer : (index + 1) * answer], float)
            share.take_answer(int(row[0]), row[1 : 1 + self.own_size], row[1 + self.own_size :])
