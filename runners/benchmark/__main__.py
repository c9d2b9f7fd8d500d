import sys

from runners.benchmark.command import run
from runners.tracking.console import exit_status

if __name__ == "__main__":
    sys.exit(exit_status(lambda: run(sys.argv[1:]), "The same command resumes."))
