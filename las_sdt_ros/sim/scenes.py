"""Sites to simulate."""

from dataclasses import dataclass

from ..pipeline.events import Vector
from ..pipeline.settings import LIGHT_SPEED


@dataclass(frozen=True)
class Scene:
    anchors: tuple[Vector, ...]  # in slot order
    dimensions: int
    slot: float  # seconds from one anchor to the next
    period: float  # seconds from one round to the next
    toa_sigma: float
    doppler_sigma: float
    centre: Vector  # of the robot's figure of eight
    reach: tuple[float, float]  # of that figure, along x and y
    speed: float  # the robot's mean
    propagation_speed: float = LIGHT_SPEED
    drift_noise: float = 0.3
    flies: bool = False  # whether the robot is a multirotor, which has no wheels
    imu_rate: float = 0.0  # 0 for no IMU

    @property
    def ids(self) -> list[str]:
        return [f"A{i}" for i in range(len(self.anchors))]


_SQUARE = ((0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1))

SCENES = {
    # The paper's figure of its scene is not in its source. This layout reproduces its Table II.
    "paper": Scene(
        anchors=tuple((300.0 * x, 300.0 * y, 0.0) for x, y in _SQUARE),
        dimensions=2,
        slot=0.05,
        period=0.4,
        toa_sigma=0.1,
        doppler_sigma=0.5,
        centre=(300.0, 300.0, 0.0),
        reach=(180.0, 100.0),
        speed=10.0,
    ),
    # UWB. Its Doppler pins the drift, but is too coarse for velocity.
    "hall": Scene(
        anchors=(
            (0.0, 0.0, 0.3),
            (30.0, 20.0, 0.3),
            (30.0, 0.0, 6.0),
            (0.0, 20.0, 6.0),
            (15.0, 0.0, 6.0),
            (15.0, 20.0, 0.3),
            (0.0, 10.0, 3.0),
            (30.0, 10.0, 6.0),
        ),
        dimensions=3,
        slot=0.002,
        period=0.05,
        toa_sigma=0.1,
        doppler_sigma=15.0,
        centre=(15.0, 10.0, 0.8),
        reach=(7.0, 3.5),
        speed=2.0,
    ),
    # Sound in water, where Doppler gives velocity directly.
    "pool": Scene(
        anchors=(
            (0.0, 0.0, -0.3),
            (25.0, 12.0, -0.3),
            (25.0, 0.0, -4.5),
            (0.0, 12.0, -4.5),
            (12.5, 0.0, -4.5),
            (12.5, 12.0, -0.3),
            (0.0, 6.0, -0.3),
            (25.0, 6.0, -4.5),
        ),
        dimensions=3,
        slot=0.05,
        period=0.4,
        toa_sigma=0.03,
        doppler_sigma=0.03,
        centre=(12.5, 6.0, -2.0),
        reach=(7.0, 3.0),
        speed=0.5,
        propagation_speed=1500.0,
        drift_noise=1e-5,
    ),
    # UWB in the corners of a room. The figure is tight, so that the multirotor banks.
    "flight": Scene(
        anchors=(
            (0.0, 0.0, 0.2),
            (10.0, 8.0, 0.2),
            (10.0, 0.0, 4.0),
            (0.0, 8.0, 4.0),
            (10.0, 0.0, 0.2),
            (0.0, 8.0, 0.2),
            (0.0, 0.0, 4.0),
            (10.0, 8.0, 4.0),
        ),
        dimensions=3,
        slot=0.002,
        period=0.1,
        toa_sigma=0.1,
        doppler_sigma=15.0,
        centre=(5.0, 4.0, 1.6),
        reach=(1.5, 0.75),
        speed=1.4,
        flies=True,
        imu_rate=200.0,
    ),
}
# Sound in air, from six speakers under a ceiling.
ROOM = Scene(
    anchors=((0, 0, 2.4), (8, 6, 2.5), (8, 0, 2.3), (0, 6, 2.5), (4, 0, 2.4), (4, 6, 2.2)),
    dimensions=2,
    slot=0.08,
    period=0.5,
    toa_sigma=0.01,
    doppler_sigma=0.03,
    centre=(4.0, 3.0, 0.3),
    reach=(2.0, 1.2),
    speed=0.4,
    propagation_speed=343.0,
    drift_noise=1e-5,
)
