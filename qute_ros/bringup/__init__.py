"""From a mission to running processes, for both the launch files and the `qute` command."""
