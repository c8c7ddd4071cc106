import signal

import pytest
import yaml
from driving import Drive, altered

from las_sdt_ros.io.messages import topics
from las_sdt_ros.io.messages.decoding import stamp_of
from las_sdt_ros.pipeline.settings import Settings, parameters


def values_of(status):
    return {each.key: each.value for each in status.values}


def test_diagnostics_and_markers_show_each_anchors_health_and_then_silence(rig):
    rig.localizer("use_sim_time:=true")
    drive = Drive()

    def faulty():
        return altered(drive.round(heard=range(7)), [2], lambda r: {"toa": r.toa + 5})

    rounds = [faulty() for _ in range(20)]
    rig.solve(*rounds[:10], *rounds[13:])
    summary, anchors = rig.diagnosis(lambda status: values_of(status)["rounds"] == "17")
    values = values_of(summary)
    assert (summary.level, values["lost rounds"], values["estimator"], values["velocity aid"]) == (
        summary.WARN,
        "3",
        "LAS-SDT",
        "no odometry",
    )
    assert [each.message for each in anchors] == [
        "ok",
        "ok",
        "residuals stay high",
        *["ok"] * 4,
        "never heard",
    ]
    assert float(values_of(anchors[2])["mean residual (m)"]) == pytest.approx(5, abs=0.2)

    rig.heard[topics.MARKERS].clear()
    drawn = rig.until(
        lambda: [m.markers for m in rig.heard[topics.MARKERS] if m.markers[-1].ns == "covariance"],
        lambda: rig.send(faulty()),
    )[0]
    assert [round(each.color.r, 1) for each in drawn if each.ns == "anchors"] == [
        0.1,
        0.1,
        0.9,
        0.1,
        0.1,
        0.1,
        0.1,
        0.5,
    ]
    assert 0.1 < drawn[-1].scale.z < 1
    assert "nothing heard" in rig.diagnosis(lambda status: status.level == status.ERROR)[0].message


def test_parameters_are_described_and_change_at_run_time_or_say_why_not(rig):
    from rcl_interfaces.srv import DescribeParameters

    rig.localizer("propagation_speed:=343")
    known = parameters(Settings)
    described = rig.call(
        DescribeParameters, "las_sdt/describe_parameters", names=list(known)
    ).descriptors
    assert [each.description for each in described] == [each.description for each in known.values()]
    assert described[list(known).index("toa_sigma")].floating_point_range[0].from_value == 1e-6

    def variance():
        rig.solve(altered(drive.round(), range(8), lambda r: {"toa_variance": 0.0}))
        return rig.heard[topics.POSE][-1].pose.covariance[0]

    drive = Drive()
    before = variance()
    assert rig.set("toa_sigma", 1).successful
    alone = variance()
    assert alone > 10 * before
    assert rig.set("mode", "tracking").successful
    assert [variance() for _ in range(6)][-1] < alone / 2
    for name, value, words in (
        ("mode", "fast", "snapshot or tracking"),
        ("toa_sigma", -1.0, "1e-06"),
        ("toa_sigma", "big", "a number"),
        ("dimensions", 3, "unconfigured"),
    ):
        result = rig.set(name, value)
        assert (result.successful, words in result.reason) == (False, True), result.reason


def test_a_lifecycle_manager_can_drive_it(rig):
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState, GetState

    def state():
        return rig.call(GetState, "las_sdt/get_state").current_state.label

    rig.advertise(topics.ROUND)
    rig.listen(topics.STATUS)
    rig.start("localizer", "autostart:=false")
    drive, statuses = Drive(), rig.heard[topics.STATUS]
    assert state() == "unconfigured"
    for impossible in (99, Transition.TRANSITION_ACTIVATE):
        request = Transition(id=impossible)
        assert not rig.call(ChangeState, "las_sdt/change_state", transition=request).success
    assert not rig.transition("activate")
    for height in (0.0, 1.0):
        assert rig.set("antenna_height", height).successful
        assert all(map(rig.transition, ("configure", "activate")))
        statuses.clear()
        rig.until(lambda: statuses, lambda: rig.send(drive.round()))
        assert rig.transition("deactivate")
        rig.until(lambda: not rig.publishers[topics.ROUND].get_subscription_count())
        assert rig.transition("cleanup")
    assert rig.transition("shutdown")
    assert state() == "finalized"


def test_anchors_in_the_parameter_file_with_numeric_ids_and_whole_numbers(rig, tmp_path):
    from scenes import SQUARE

    listed = "".join(f"      {i}: [{x:.0f}, {y:.0f}, 0]\n" for i, (x, y) in enumerate(SQUARE))
    path = tmp_path / "inline.yaml"
    path.write_text(
        f"/**:\n  ros__parameters:\n    dimensions: 2\n"
        f"    anchor_ids: {list(range(8))}\n    anchors:\n{listed}"
    )
    rig.localizer(file=path)
    status = rig.solve(altered(Drive().round(), range(8), lambda r: {"anchor_id": r.anchor_id[1]}))
    assert (status.valid, status.reason) == (True, "")


def test_a_dump_of_its_parameters_loads_back_and_starts_it(rig, tmp_path):
    """As `ros2 param dump` and `load` do it, through the services."""
    from rcl_interfaces.msg import Parameter
    from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
    from rclpy.parameter import parameter_value_to_python

    rig.localizer("toa_sigma:=0.25")
    names = rig.call(ListParameters, "las_sdt/list_parameters").result.names
    values = rig.call(GetParameters, "las_sdt/get_parameters", names=names).values
    dumped = dict(zip(names, map(parameter_value_to_python, values), strict=True))
    assert dumped["anchor_ids"] == []
    ours = [
        Parameter(name=name, value=value)
        for name, value in zip(names, values, strict=True)
        if name in parameters(Settings)
    ]
    results = rig.call(SetParameters, "las_sdt/set_parameters", parameters=ours).results
    assert [each.reason for each in results if not each.successful] == []

    rig.process.send_signal(signal.SIGINT)
    rig.process.wait(60)
    rig.until(lambda: not rig.node.count_subscribers("las/round"))
    path = tmp_path / "dump.yaml"
    path.write_text(yaml.safe_dump({f"{rig.namespace}/las_sdt": {"ros__parameters": dumped}}))
    rig.start("localizer", file=path)
    drive = Drive()
    rig.until(lambda: rig.heard[topics.POSE], lambda: rig.send(drive.round()))
    assert rig.call(GetParameters, "las_sdt/get_parameters", names=names).values == values


def test_an_anchor_file_set_at_run_time_is_dumped_with_its_whole_path(rig, tmp_path):
    from rcl_interfaces.srv import GetParameters

    path = tmp_path / "site.csv"
    path.write_text("id,x,y,z\nA0,0,0,0\n")
    rig.start("localizer", "autostart:=false", file=None, cwd=tmp_path)
    assert rig.set("anchors_file", path.name).successful
    assert rig.transition("configure")
    values = rig.call(GetParameters, "las_sdt/get_parameters", names=["anchors_file"]).values
    assert values[0].string_value == str(path.resolve())


def test_no_anchors_is_an_error_that_names_the_parameter(rig):
    rig.localizer(file=None)
    assert "no anchors are configured" in rig.solve(Drive().round()).reason
    assert "anchors_file" in rig.log


@pytest.mark.parametrize(
    ("parameter", "words"),
    [
        ("toa_sigm:=1.0", "nearest valid name is 'toa_sigma'"),
        ("dimensions:=4", "dimensions must be 2 or 3"),
        ("anchors_file:=absent.csv", "absent.csv: No such file"),
    ],
)
def test_a_bad_parameter_ends_the_node_with_its_cause(rig, parameter, words):
    assert rig.start("localizer", parameter, file=None).wait(60) == 1
    assert words in rig.log
    assert "Traceback" not in rig.log


@pytest.mark.parametrize("executable", ["localizer", "clock_calibrator", "simulator"])
def test_ctrl_c_exits_cleanly(rig, executable):
    process = rig.start(executable, file=None)
    rig.until(
        lambda: rig.node.count_subscribers("las/round") or rig.node.count_publishers("las/round")
    )
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert "Traceback" not in rig.log


def test_every_round_of_a_burst_is_solved_or_counted_as_lost(rig):
    rig.localizer("mode:=tracking", "max_delay:=0.0")
    drive = Drive(slot=0.001)
    rig.solve(*drive.rounds(5))
    rig.send(*drive.rounds(400))
    rig.until(lambda: len(rig.heard[topics.STATUS]) > 200)
    rig.send(drive.round())

    def accounted(status):
        return sum(int(values_of(status)[name]) for name in ("valid fixes", "lost rounds")) == 406

    assert int(values_of(rig.diagnosis(accounted)[0])["valid fixes"]) > 200


def test_a_node_that_falls_behind_skips_to_fresh_input_and_says_so(rig):
    """Bursts make the backlog. SIGSTOP would not do: it can catch the node with the lock of
    Fast DDS's shared memory, and then the sender drops what it sends.
    """
    rig.localizer("mode:=tracking", "max_delay:=0.000001")
    drive, sent, statuses = Drive(slot=0.001), [], rig.heard[topics.STATUS]

    def burst():
        sent.extend(drive.rounds(60))
        rig.send(*sent[-60:])

    rig.diagnosis(lambda status: "overloaded: skipped" in status.message, burst)
    rig.until(lambda: statuses and stamp_of(statuses[-1]) == sent[-1].stamp)
    assert len(statuses) < len(sent)
