"""The window of current Gazebo.

It ignores a world's <camera>, and takes the pose from its 3D view's plugin. Harmonic loads none of
its stock plugins once a world names one, so all that the window needs are named here.
"""

from __future__ import annotations

from xml.etree.ElementTree import Element

from qute_ros.bringup.gazebo._scene import SHADE, SKY, ground_width, viewpoint
from qute_ros.bringup.gazebo._sdf import tag
from qute_ros.mission import Mission

_VIEW = "3D View"
_UNSEEN = (
    "GzSceneManager",
    "InteractiveViewControl",
    "CameraTracking",
    "EntityContextMenuPlugin",
    "SelectEntities",
)
_CONTROLS = {"play_pause": True, "step": True, "start_paused": False}
_TYPES = {bool: "bool", int: "double", str: "string"}


def window(mission: Mission) -> Element:
    """Return the <gui> of a window that opens on the whole mission."""
    far = ground_width(mission)  # the stock 1,000 m would cut a large field short
    view = _plugin(
        "MinimalScene",
        _card(_VIEW, state="docked"),
        tag("camera_clip", near=far / 20_000, far=far),
        engine="ogre2",
        scene="scene",
        ambient_light=SHADE,
        background_color=SKY,
        camera_pose=viewpoint(mission),
    )
    return tag(
        "gui",
        view,
        *(_plugin(name, _floating(5, 5)) for name in _UNSEEN),
        _plugin("WorldControl", _floating(120, 72, "left"), **_CONTROLS),
        _plugin("WorldStats", _floating(290, 110, "right"), sim_time=True, real_time_factor=True),
        *(_plugin(name, _card(state="docked")) for name in ("ComponentInspector", "EntityTree")),
    )


def _plugin(name: str, *children: Element, **settings: object) -> Element:
    return tag("plugin", *children, name=name, filename_=name, **settings)


def _floating(width: int, height: int, side: str | None = None) -> Element:
    """Return a card that floats over the view, perhaps in a bottom corner."""
    card = _card(state="floating", resizable=False, width=width, height=height, z=1)
    if side:
        lines = (tag("line", own_=edge, target_=edge) for edge in (side, "bottom"))
        card.append(tag("anchors", *lines, target_=_VIEW))
    return card


def _card(title: str = "", **properties: bool | int | str) -> Element:
    card = tag("gz-gui", title=title) if title else tag("gz-gui")
    for key, value in {"showTitleBar": False, **properties}.items():
        setting = tag("property", key_=key, type_=_TYPES[type(value)])
        setting.text = str(value).lower()
        card.append(setting)
    return card
