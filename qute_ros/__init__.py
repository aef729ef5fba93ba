"""False discovery rate control for drone swarms with no base station."""

__version__ = "0.1.0"
