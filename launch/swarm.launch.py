"""Fly a simulated swarm: the same processes as `qute swarm`. See docs/launch.md."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, LogInfo, OpaqueFunction

from qute_ros._errors import InputError
from qute_ros._install import config_dir, require_ros
from qute_ros.bringup import SIMULATORS, Domain, plan_swarm, recorder, require_recorder, rviz_viewer
from qute_ros.bringup.launching import plan_actions, repeated_values
from qute_ros.mission import load_mission

SWITCH = {"default_value": "false", "choices": ["true", "false", "True", "False"]}


def optional(name, description):
    return DeclareLaunchArgument(name, default_value="", description=description)


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(
            "mission",
            default_value=str(config_dir() / "missions" / "demo.yaml"),
            description="The mission file.",
        ),
        DeclareLaunchArgument(
            "sim",
            default_value="builtin",
            choices=list(SIMULATORS),
            description="What moves the drones.",
        ),
        optional("drones", "Resize a survey to this many drones. Empty: the mission's."),
        optional("range", "The radio's range in metres. Empty: the mission's."),
        optional("seed", "Seeds noise, flight and radio. Empty: the mission's."),
        optional("duration", "Simulated seconds. Empty: the mission's."),
        optional(
            "log", "A recording to replay. Repeat it, or give [a, b]. Empty: simulated sensors."
        ),
        optional("out", "The folder for the results. Empty: runs/FLIGHT."),
        optional("domain", "The ROS domain. Empty: ROS_DOMAIN_ID or 0, unless a run has it."),
        optional("serve", "[HOST:]PORT at which to show the run live. Empty: no live map."),
        optional("basemap", "An MBTiles file or a tile URL to draw the map on. Empty: none."),
        optional("basemap_credit", "Whom the base map is by. Empty: its own attribution."),
        DeclareLaunchArgument("gui", description="Open Gazebo's window.", **SWITCH),
        DeclareLaunchArgument("rviz", description="Show the swarm in RViz.", **SWITCH),
        DeclareLaunchArgument(
            "record",
            description="Record the swarm's topics with ros2 bag, in OUT/flights/FLIGHT/bag.",
            **SWITCH,
        ),
    ]
    # The group keeps these defaults from any file that is included after this one.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=start_swarm)])])


def start_swarm(context):
    given = context.launch_configurations
    gui, rviz, record = (given[name].lower() == "true" for name in ("gui", "rviz", "record"))
    changes = {name: given[name] or None for name in ("drones", "seed", "duration")}
    mission = load_mission(given["mission"], changes | {"radio.range": given["range"] or None})
    if given["domain"] and not given["domain"].isdecimal():
        raise InputError("domain", f"must be a whole number, not {given['domain']!r}")

    require_ros()
    tools = [rviz_viewer()] if rviz else []
    if record:
        require_recorder()
    plan = plan_swarm(
        mission,
        sim=given["sim"],
        log=repeated_values(context, "log") or given["log"],
        out=given["out"],
        domain=Domain(int(given["domain"]) if given["domain"] else None, fallback=0),
        gui=gui,
        serve=given["serve"] or None,
        basemap=given["basemap"],
        basemap_credit=given["basemap_credit"],
    )
    if record:
        tools.append(recorder(mission, plan.folder / "bag"))
    return [
        LogInfo(msg=f"Flight {plan.flight} is on loopback with ROS_DOMAIN_ID={plan.domain.number}"),
        *plan_actions(plan, tools),
    ]
