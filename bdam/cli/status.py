"""Exit statuses."""

DONE = 0
FAULT = 1  # found by `verify`
BAD_INPUT = 2  # or a file that cannot be read or written
FAILED = 3  # a solver failed, or memory ran out before there was a plan
INTERRUPTED = 130
CLOSED_PIPE = 141  # as a shell reports SIGPIPE
