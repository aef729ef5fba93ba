"""The record of a run: its log, its folder and its summary. Only the files are public."""
