"""The guard overrides a private method of rclpy's. This fails if rclpy stops calling that."""

import pytest
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from rclpy.executors import SingleThreadedExecutor

from qute_ros.nodes.drone._lifecycle import GuardedLifecycleNode

pytestmark = pytest.mark.ros


class WatchedNode(GuardedLifecycleNode):
    def __init__(self, context):
        super().__init__("watched", context=context)
        self.guarded = []

    def _LifecycleNodeMixin__change_state(self, transition_id):
        self.guarded.append(transition_id)
        return super()._LifecycleNodeMixin__change_state(transition_id)


def test_every_request_passes_the_guard_and_an_impossible_one_is_refused(field):
    node = WatchedNode(field.node.context)
    executor = SingleThreadedExecutor(context=field.node.context)
    executor.add_node(node)

    def call(kind, service, **request):
        client = field.node.create_client(kind, f"/watched/{service}")
        field.wait_for(lambda: client.service_is_ready())
        future = client.call_async(kind.Request(**request))
        field.wait_for(lambda: future.done(), lambda: executor.spin_once(0))
        return future.result()

    activate, configure = Transition.TRANSITION_ACTIVATE, Transition.TRANSITION_CONFIGURE
    try:
        assert not call(ChangeState, "change_state", transition=Transition(id=activate)).success
        assert call(GetState, "get_state").current_state.label == "unconfigured"
        assert call(ChangeState, "change_state", transition=Transition(id=configure)).success
        assert call(GetState, "get_state").current_state.label == "inactive"
    finally:
        executor.shutdown()
        node.destroy_node()
    assert node.guarded == [activate, configure]
