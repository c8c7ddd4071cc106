import math
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st
from kits import KITS, lec, linktrack, rounds

from las_sdt_ros.io.kits.stream import KitStream

EACH = pytest.mark.parametrize("kit", KITS)
ROUNDS = list(rounds(6))


def output(kit):
    return b"".join(kit(*each) for each in enumerate(ROUNDS))


def metres(*pieces):
    stream = KitStream()
    return [each.metres for piece in pieces for got in stream.feed(piece) for each in got.ranges]


@EACH
@given(st.lists(st.integers(0, 1500)))
def test_it_does_not_matter_how_the_bytes_are_split(kit, cuts):
    data, cuts = output(kit), [0, *sorted(cuts), None]
    found = metres(*(data[a:b] for a, b in pairwise(cuts)))
    assert found == pytest.approx([r for each in ROUNDS for r in each.values()], abs=0.0051)


@EACH
@given(st.integers(0, 200))
def test_a_line_that_is_cut_short_gives_no_wrong_range(kit, length):
    data = kit(0, ROUNDS[0]) + kit(1, ROUNDS[1])[:length] + b"\r\n" + output(kit)
    assert {r for r in metres(data) if not math.isnan(r)} == set(metres(output(kit)))


@EACH
@given(st.binary(max_size=300))
def test_noise_costs_only_what_it_touches(kit, noise):
    whole = metres(output(kit))
    assert metres(output(kit), noise, b"\r\n", output(kit) * 3)[-len(whole) :] == whole


def test_lines_with_no_range_are_counted():
    stream = KitStream()
    stream.feed(b"dwm> lec\r\n" + lec(0, ROUNDS[0]) + b"\r\nwhat?\r\n")
    assert (stream.kit, stream.skipped) == ("DWM1001", 1)


def test_a_frame_with_a_wrong_sum_is_skipped():
    frame = linktrack(0, ROUNDS[0])
    assert len(metres(frame + frame[:-4] + b"\x07" + frame[-3:] + frame)) == 8


def test_a_failed_exchange_has_no_range():
    line = b'{"Block":7, "results":[{"Addr":"0x0001","Status":"Ok","D_cm":152},'
    line += b'{"Addr":"0x0002","Status":"Err"}]}\r\n'
    assert metres(line) == pytest.approx([1.52, math.nan], nan_ok=True)
