"""Autopilots' own logs: PX4's ULog, and ArduPilot's DataFlash and telemetry logs."""

from qute_ros.logs.flight._dataflash import DataFlashFile
from qute_ros.logs.flight._telemetry import TelemetryFile
from qute_ros.logs.flight._ulog import ULogFile

__all__ = ["DataFlashFile", "TelemetryFile", "ULogFile"]
