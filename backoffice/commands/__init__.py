"""The command line. Jobs are imported inside each command, so that `--help` starts at once."""
