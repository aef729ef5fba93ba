"""A lifecycle node that survives a request for a transition that its state does not have.

Jazzy's rclpy lets the error out of the `change_state` service, which ends the process. Kilted's
refuses the request. rclpy has no public hook between that service and its state machine, so this
overrides a private method. test/ros/test_lifecycle_guard.py fails if rclpy stops calling it.
"""

from __future__ import annotations

from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn


class GuardedLifecycleNode(LifecycleNode):
    """Refuses an impossible transition, and stays in its state."""

    def _LifecycleNodeMixin__change_state(self, transition_id: int) -> TransitionCallbackReturn:
        base: Any = super()
        try:
            return base._LifecycleNodeMixin__change_state(transition_id)
        except RuntimeError:  # the public base class of rcl's errors
            self.get_logger().warning(f"transition {transition_id} is not open to it now")
            return TransitionCallbackReturn.ERROR
