"""What people look at: the report's page, the exports and plots. Only the files are public."""

from qute_ros.report._basemap import MOST_ZOOM, BaseMap, Tile, TileError
from qute_ros.report._calibration import plot_calibrations
from qute_ros.report._exports import write_exports
from qute_ros.report._html import REPORT_NAME, Content, Page, render_page, write_report
from qute_ros.report._sweep import sweep_table, write_sweep
from qute_ros.report._tiles import basemap_for, bounds_of

__all__ = [
    "MOST_ZOOM",
    "REPORT_NAME",
    "BaseMap",
    "Content",
    "Page",
    "Tile",
    "TileError",
    "basemap_for",
    "bounds_of",
    "plot_calibrations",
    "render_page",
    "sweep_table",
    "write_exports",
    "write_report",
    "write_sweep",
]
