"""What people look at after a run: the report, the exports and plots. Only the files are public."""
