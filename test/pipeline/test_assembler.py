import numpy as np
import pytest
from driving import ANCHORS, DW1000_WRAP, Drive, altered, packets

from las_sdt_ros.pipeline.anchors import Anchors
from las_sdt_ros.pipeline.rounds.assembler import Assembler
from las_sdt_ros.pipeline.settings import Settings


def assemble(stream, anchors=ANCHORS, **settings):
    assembler = Assembler(Settings(**settings), anchors)
    return [each for packet in stream for each in assembler.add(packet)] + assembler.flush()


def stream_of(rounds):
    return [packet for each in rounds for packet in packets(each)]


def contents(rounds):
    return [(each.stamp, list(each.receptions)) for each in rounds]


def test_a_complete_round_ends_with_its_last_packet():
    assembler = Assembler(Settings(), ANCHORS)
    assert [len(assembler.add(each)) for each in stream_of(Drive().rounds(2))] == (
        [0] * 7 + [1]
    ) * 2


@pytest.mark.parametrize("configured", [True, False])
@pytest.mark.parametrize("loss", [0.1, 0.5])
def test_lost_packets_never_mix_rounds(configured, loss):
    drive = Drive()
    heard = [np.flatnonzero(drive.rng.random(8) > loss).tolist() or [0] for _ in range(300)]
    rounds = drive.rounds(2) + [drive.round(heard=each) for each in heard]
    rounds = [altered(each, range(8), lambda r: {"anchor_position": (0, 0, 0)}) for each in rounds]
    assert contents(assemble(stream_of(rounds), ANCHORS if configured else Anchors())) == contents(
        rounds
    )


def test_repeated_reordered_and_late_packets():
    rounds = Drive().rounds(4)
    a, b, c, d = map(packets, rounds)
    stream = [
        *a,
        a[7],
        b[1],
        b[0],
        b[2],
        b[2],
        a[4],
        b[3],
        b[4],
        b[5],
        b[7],
        b[6],
        *c[:7],
        d[0],
        c[7],
        *d[1:],
    ]
    found = assemble(stream)
    rounds[2] = rounds[2]._replace(receptions=rounds[2].receptions[:7])
    assert contents(found) == contents(rounds)
    assert [each.late_ids for each in found] == [(), ("A7", "A2", "A4"), (), ("A7",)]


def test_a_gap_of_exactly_one_wrap_does_not_join_two_rounds():
    drive = Drive(time=DW1000_WRAP - 0.1)
    rounds = [drive.round(heard=range(4))]
    drive.wait(DW1000_WRAP - 0.4)
    rounds += [drive.round(heard=range(4, 8))]
    stream = [
        p._replace(reception=p.reception._replace(radio_time=p.reception.radio_time % DW1000_WRAP))
        for p in stream_of(rounds)
    ]
    found = assemble(
        [*stream_of(Drive(time=DW1000_WRAP - 0.9).rounds(2)), *stream],
        clock_wrap_period=DW1000_WRAP,
    )
    assert [len(each.receptions) for each in found] == [8, 8, 4, 4]


def test_a_bag_that_loops_loses_no_round():
    rounds = Drive().rounds(5) * 2
    assert contents(assemble(stream_of(rounds))) == contents(rounds)


def test_an_anchor_file_out_of_slot_order_still_gives_whole_rounds():
    shuffled = Anchors(ANCHORS[i] for i in (0, 5, 2, 7, 1, 3, 6, 4))
    rounds = Drive().rounds(4)
    assert contents(assemble(stream_of(rounds), shuffled)) == contents(rounds)


def test_packets_of_unknown_anchors_alone_still_make_rounds_to_report():
    assert [len(each.receptions) for each in assemble(stream_of(Drive().rounds(3)), Anchors())] == [
        8
    ] * 3


def test_unconfigured_anchors_first_heard_in_mid_round_fall_into_step():
    drive, rounds = Drive(slot=0.002), []
    for i in range(12):
        heard = drive.round(heard=range(5 * (i == 0) + (i == 9), 8))
        rounds.append(altered(heard, range(8), lambda r: {"anchor_position": (0, 0, 0)}))
        drive.wait(0.05)
    assert contents(assemble(stream_of(rounds), Anchors())[-6:]) == contents(rounds[-6:])
