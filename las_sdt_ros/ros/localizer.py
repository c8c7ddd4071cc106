"""The `localizer` node. It only wires topics to the pipeline."""

import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from std_srvs.srv import Trigger

from ..io.keeper import Keeper
from ..io.messages import topics
from ..io.package_data import SLOW, is_compiled
from ..io.parameter_file import NODE_NAME, belongs_to_ros
from ..io.state_file import StateFile
from ..pipeline import settings
from ..pipeline.anchors import place_of
from ..pipeline.localizer import Localizer
from ..pipeline.outputs.estimate import Estimate
from ..pipeline.settings import InputError, Settings
from . import arguments, diagnostics, markers, parameters, running
from .inputs import Inputs
from .interfaces import advertise, make_encoder

_SUCCESS = TransitionCallbackReturn.SUCCESS
_LOG_INTERVAL = 10.0


class LocalizerNode(LifecycleNode):
    def __init__(self) -> None:
        super().__init__(NODE_NAME)
        self._chosen = parameters.declare(self, Settings)
        if not is_compiled():
            self.get_logger().warning(f"running {SLOW}")
        self._localizer: Localizer | None = None
        self._inputs: Inputs | None = None
        self._diagnostics: diagnostics.Diagnostics | None = None
        self._keeper: Keeper | None = None
        self._last_round = 0.0
        self._patience = time.monotonic() + _LOG_INTERVAL  # for a replay to begin
        self._encoder = make_encoder()
        self._outputs = {topic: advertise(self, topic) for topic in topics.OUTPUTS}
        self._diagnostics_out = advertise(self, topics.DIAGNOSTICS, 10)
        self._markers_out = advertise(self, topics.MARKERS, 1)
        self.create_service(Trigger, "las/reset", self._on_reset)
        for service in self.services:
            if service.srv_name.endswith("change_state"):
                service.callback = partial(self._answer, service.callback)
        self.add_on_set_parameters_callback(self._on_parameters)
        # On the steady clock, so that a node with no /clock can still say that it hears nothing.
        self.create_timer(1.0, self._each_second, clock=running.STEADY)
        self.create_timer(0.2, self._publish_markers, clock=running.STEADY)
        if self.get_parameter("autostart").value:
            if self.trigger_configure() != _SUCCESS:
                raise InputError("the node could not be configured")
            self.trigger_activate()

    def _answer(self, change_state: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """rclpy raises at an impossible transition, which would leave a manager waiting."""
        try:
            return change_state(request, response)
        except RuntimeError as error:
            self.get_logger().error(f"refused a lifecycle transition: {error}")
            response.success = False
            return response

    def on_configure(self, state: Any) -> TransitionCallbackReturn:
        try:
            chosen, anchors, anchors_path, _ = parameters.configuration(parameters.values(self))
        except (InputError, OSError) as error:
            self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        parameters.resolve_anchors_file(self)
        if not anchors:
            self.get_logger().error(
                "no anchors are configured: set anchors_file, "
                "unless the measurements carry the anchors' positions"
            )
        self.get_logger().info(f"{len(anchors)} anchors, {chosen.dimensions}D, {chosen.mode} mode")
        inputs = [*arguments.parameter_files(), anchors_path]
        file = StateFile(chosen.state_file, inputs) if chosen.state_file else None
        self._keeper = Keeper(file) if file else None
        self._localizer = Localizer(
            chosen,
            anchors,
            self._publish,
            self._publish_prediction,
            chosen=self._chosen,
            emit_transform=lambda carried: self._send(self._encoder.map_to_odom(carried)),
            memory=file.read() if file else None,
        )
        return _SUCCESS

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        assert self._localizer is not None
        self._inputs = Inputs(self, self._localizer, topics.INPUTS)
        name = f"{self.get_namespace()}/{self.get_name()}".lstrip("/")
        self._diagnostics = diagnostics.Diagnostics(name, self._localizer)
        return _SUCCESS

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        if self._inputs is not None:
            self._inputs.close()
        self._inputs = self._diagnostics = None
        return _SUCCESS

    def on_cleanup(self, state: Any) -> TransitionCallbackReturn:
        self.close()
        self._localizer = None
        return self.on_deactivate(state)

    on_shutdown = on_cleanup

    def close(self) -> None:
        """Write the state file for the last time."""
        keeper, self._keeper = self._keeper, None
        if keeper and self._localizer:
            keeper.close(self._localizer.remember())

    def _on_reset(self, request: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self._localizer is not None
        response.message = "the state is cleared" if response.success else "not configured"
        if self._localizer is not None:
            self._localizer.reset()
        return response

    def _on_parameters(self, changes: list[Any]) -> SetParametersResult:
        changed = {each.name: each.value for each in changes if not belongs_to_ros(each.name)}
        known = settings.parameters(Settings)
        try:
            given = parameters.values(self) | changed
            checked = settings.build(Settings, {name: given[name] for name in known})
            if self._localizer is not None:
                for name, value in changed.items():
                    read = partial(place_of, name)
                    if name in known:
                        read = partial(parameters.checked, known[name])
                    same = read(value) == read(self.get_parameter(name).value)
                    if not (same or (name in known and known[name].live)):
                        raise InputError(f"{name} can change only while the node is unconfigured")
                self._localizer.chosen.update(
                    name for name in changed if name in known and known[name].live
                )
                self._localizer.configure(replace(checked, tags=self._localizer.settings.tags))
            self._chosen.update(changed)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _is_wanted(self, topic: topics.Topic) -> bool:
        return bool(self._outputs[topic].get_subscription_count())

    def _send(self, messages: Iterable[tuple[topics.Topic, Any]]) -> None:
        for topic, message in messages:
            self._outputs[topic].publish(message)

    def _publish_prediction(self, prediction: Estimate) -> None:
        if self._is_wanted(topics.PREDICTED_POSE):
            self._outputs[topics.PREDICTED_POSE].publish(self._encoder.predicted(prediction))

    def _publish(self, estimate: Estimate) -> None:
        self._send(self._encoder.outputs(estimate, self._is_wanted))
        self._last_round = time.monotonic()

    def _each_second(self) -> None:
        if self._keeper and self._localizer:
            self._keeper.offer(self._localizer.remember(), time.monotonic())
        while self._localizer and self._localizer.recall.notes:
            self.get_logger().warning(self._localizer.recall.notes.pop(0))
        self._publish_diagnostics()

    def _publish_diagnostics(self) -> None:
        if self._diagnostics is None:
            return
        message = DiagnosticArray(
            status=self._diagnostics.report(self._keeper.fault if self._keeper else "")
        )
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics_out.publish(message)
        summary, starting = message.status[0], not (self._localizer and self._localizer.last)
        if starting and self.get_clock().ros_time_is_active and time.monotonic() < self._patience:
            return
        if summary.level == diagnostics.ERROR or (
            summary.level == diagnostics.WARN and not starting
        ):
            self.get_logger().warning(summary.message, throttle_duration_sec=_LOG_INTERVAL)

    def _publish_markers(self) -> None:
        if self._localizer and self._inputs and self._markers_out.get_subscription_count():
            fresh = time.monotonic() - self._last_round < max(
                2.0, 3 * self._localizer.health.period
            )
            self._markers_out.publish(markers.draw(self._localizer, fresh))


def main() -> int:
    with ExitStack() as stack:
        return running.run(lambda: stack.enter_context(closing(LocalizerNode())))
