"""The messages, where colcon has not generated them beside this file.

In a colcon install, the generated folder `msg/` takes precedence and this module never runs.
In a checkout or a pip install, it puts the generated package in its own place.
"""

from typing import TYPE_CHECKING, Any

from qute_ros._errors import SetupError
from qute_ros._install import load_messages

if TYPE_CHECKING:

    def __getattr__(name: str) -> Any: ...


try:
    load_messages()
except SetupError as error:
    raise ModuleNotFoundError(str(error), name=__name__) from None
