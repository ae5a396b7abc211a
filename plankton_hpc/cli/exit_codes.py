"""The exit codes of every command."""

DONE = 0
FAILED = 1  # a member or a check
BAD_INPUT = 2
STOPPED = 75  # early, with checkpoints written: run it again
INTERRUPTED = 130  # Ctrl-C in a command that has nothing to save
