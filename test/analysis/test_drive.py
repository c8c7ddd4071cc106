from bodies import ANCHORS, BARE
from days import FLAT

from las_sdt_ros.analysis.survey.drive import first_track
from las_sdt_ros.pipeline.events import TWO_WAY
from las_sdt_ros.pipeline.settings import Settings


def test_what_the_input_implies_does_not_replace_the_surveys_settings():
    outing = BARE.but(duration=20.0, slot=0.005, settings={"clock_model": "running"})
    events = [each._replace(implied=TWO_WAY) for each in outing.draw(0)[0]]
    drive = first_track(events, ANCHORS, Settings(clock_model="running", **FLAT), 0.1)
    assert len(drive.states) >= 190
    assert abs(drive.states[-1, 2]) > 1e3
