"""Packed tables and pages give back every bit."""

import json
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellprice.machine import Arrival
from cellprice.record.packing import pack, unpack
from cellprice.station.pages import Page, PageWriter

NUMBERS = st.floats(allow_nan=False) | st.sampled_from([0.1, 1 / 3, 7.0])
BODIES = st.dictionaries(st.sampled_from("abc"), st.lists(NUMBERS, max_size=4))
ARRIVALS = st.builds(
    Arrival, BODIES, st.sampled_from([0, 2**63 - 1]), st.none() | st.integers(0, 99)
)


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (1, 1), (7, 5), (300, 400)])
def test_any_bits_come_back(shape):
    random = np.random.default_rng(1)
    words = random.integers(0, 2**64, 5000, dtype=np.uint64)
    table = random.choice(np.r_[words.view(float), [0.0, -0.0, np.nan, np.inf] * 500], shape)
    for starts in (None, np.arange(0, shape[0], 3)):
        assert unpack(pack(table, starts), shape, starts).tobytes() == table.tobytes()


def test_what_stays_the_same_or_repeats_takes_little_room():
    row = np.random.default_rng(1).random(1000)
    assert len(pack(np.tile(row, (10, 1)))) < 1.2 * row.nbytes
    assert len(pack(np.tile(row, (1, 10)))) < 5 * row.nbytes


def test_a_damaged_table_is_refused():
    packed = pack(np.random.default_rng(1).random((4, 4)))
    for data, shape in ((packed[:-1], (4, 4)), (packed, (5, 4)), (packed[3:], (4, 4))):
        with pytest.raises(ValueError, match="packed table"):
            unpack(data, shape)


@pytest.mark.slow
@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.sampled_from(["s1", "s2", None]), ARRIVALS), max_size=12))
def test_a_page_keeps_messages_of_any_shape_in_order_with_the_rest(inputs):
    writer, entries = PageWriter(3, b"state"), []
    for slot, (link, arrival) in enumerate(inputs):
        if link:
            writer.add_message(slot, link, arrival)
            detail = (link, arrival.body, arrival.incarnation, arrival.loop_slots)
            entries.append((slot, "message", detail))
        else:
            writer.add(slot, "sample", slot / 20)
            entries.append((slot, "sample", slot / 20))
    assert Page.unpack(writer.packed(20, 77)) == Page(3, 20, b"state", entries, 77)


@pytest.mark.parametrize("change", [{"format": 3}, {"entries": [[0, "nap", 1]]}, {"end": "soon"}])
def test_a_page_that_is_not_understood_is_refused(change):
    page = {"format": 1, "start": 0, "end": 5, "snapshot": None, "entries": [], "checksum": 7}
    assert Page.unpack(zlib.compress(json.dumps(page).encode())) == Page(0, 5, b"", [], 7)
    with pytest.raises(ValueError, match=next(iter(change))):
        Page.unpack(zlib.compress(json.dumps(page | change).encode()))


def test_a_packed_page_with_an_unknown_entry_is_refused():
    writer = PageWriter(0, b"")
    writer.add(0, "nap", 1)
    with pytest.raises(ValueError, match="entries"):
        Page.unpack(writer.packed(5, 7))
