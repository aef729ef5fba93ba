"""The experiments of the QuTE paper, behind `qute reproduce`."""

__all__: list[str] = []
