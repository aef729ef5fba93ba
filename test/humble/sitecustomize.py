"""With this folder on PYTHONPATH, every process's rclpy lacks what Humble's lacks.

Humble has no wheels, so `.ci/run test_humble` runs the nodes on Jazzy's in this way. The list is
what rclpy 7.1.6 has and 3.3.15 has not, less what rclpy itself calls.
"""

import os
import sys
from importlib.machinery import SourceFileLoader

LACKING = {
    ("rclpy.node", "Node"): (
        "add_post_set_parameters_callback",
        "add_pre_set_parameters_callback",
        "count_clients",
        "count_services",
        "get_fully_qualified_node_names",
        "remove_post_set_parameters_callback",
        "remove_pre_set_parameters_callback",
        "wait_for_node",
    ),
    ("rclpy.subscription", "Subscription"): ("get_publisher_count",),
    ("rclpy.client", "Client"): ("configure_introspection",),
    ("rclpy.service", "Service"): ("configure_introspection",),
}
execute = SourceFileLoader.exec_module


def execute_and_strip(loader, module):
    execute(loader, module)
    for (module_name, class_name), members in LACKING.items():
        if module.__name__ == module_name:
            for member in members:
                delattr(getattr(module, class_name), member)


SourceFileLoader.exec_module = execute_and_strip
for name in ("experimental", "parameter_client", "parameter_event_handler"):
    sys.modules[f"rclpy.{name}"] = None
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"  # Humble always checks a message's fields
