"""The topics' names and types, for the nodes and for bags."""

from typing import NamedTuple


class Topic(NamedTuple):
    name: str
    type: str
    latched: bool = False


ROUND = Topic("las/round", "las_sdt_ros/msg/BroadcastRound")
MEASUREMENT = Topic("las/measurement", "las_sdt_ros/msg/MeasurementStamped")
READINGS = Topic("las/readings", "las_sdt_ros/msg/CounterReadings")
ODOM = Topic("odom", "nav_msgs/msg/Odometry")
CALIBRATION = Topic("las/clock_calibration", "las_sdt_ros/msg/ClockCalibration")
INITIAL_POSE = Topic("initialpose", "geometry_msgs/msg/PoseWithCovarianceStamped")
TF_STATIC = Topic("/tf_static", "tf2_msgs/msg/TFMessage", latched=True)
TF = Topic("/tf", "tf2_msgs/msg/TFMessage")
HEIGHT = Topic("las/height", "geometry_msgs/msg/PoseWithCovarianceStamped")
IMU = Topic("las/imu", "sensor_msgs/msg/Imu")
RANGE = Topic("las/range", "sensor_msgs/msg/Range")
RANGES = Topic("las/ranges", "std_msgs/msg/Float32MultiArray")
OWN_RADIO, STANDARD_RADIO = (ROUND, MEASUREMENT, READINGS), (RANGE, RANGES)
RADIO = (*OWN_RADIO, *STANDARD_RADIO)
INPUTS = (TF_STATIC, TF, INITIAL_POSE, CALIBRATION, HEIGHT, IMU, ODOM, *RADIO)

POSE = Topic("las/pose", "geometry_msgs/msg/PoseWithCovarianceStamped")
TWIST = Topic("las/twist", "geometry_msgs/msg/TwistWithCovarianceStamped")
CLOCK_STATE = Topic("las/clock_state", "las_sdt_ros/msg/ClockState")
ODOMETRY = Topic("las/odometry", "nav_msgs/msg/Odometry")
PREDICTED_POSE = Topic("las/predicted_pose", "geometry_msgs/msg/PoseWithCovarianceStamped")
STATUS = Topic("las/status", "las_sdt_ros/msg/FixStatus")
DELAYS = Topic("las/delays", "las_sdt_ros/msg/AnchorDelays")
OUTPUTS = (POSE, TWIST, CLOCK_STATE, ODOMETRY, PREDICTED_POSE, TF, DELAYS, STATUS)

DIAGNOSTICS = Topic("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray")
MARKERS = Topic("las/markers", "visualization_msgs/msg/MarkerArray")
ANCHOR_NAMES = "names"  # the namespace of the markers that label the anchors
RECORDED_TF = Topic("las/recorded_tf", TF.type)  # from `ros2 bag play` to the replay's gate
TRUTH = Topic("las/truth", "nav_msgs/msg/Odometry")
VISION_POSE = Topic("mavros/vision_pose/pose_cov", POSE.type)
