"""Drawing the plans of many runs, on all cores."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import cycle, islice
from pathlib import Path

from bdam.processes import Child, parent
from runners.tracking.record import Record

WORTH_A_PROCESS = 20  # pictures


def pictures(record: Record, run_ids: Sequence[str], cores: int) -> Iterator[bytes | str]:
    """For each run, its plan as a PNG file, or the reason why there is none."""
    if (count := min(cores, len(run_ids) // WORTH_A_PROCESS)) < 2:
        yield from (_picture(record, run_id) for run_id in run_ids)
        return
    with ExitStack() as stack:
        painters = [stack.enter_context(Child(__name__)) for _ in range(count)]
        for first, painter in enumerate(painters):
            painter.send((record, run_ids[first::count]))
        yield from (painter.receive()[0] for painter in islice(cycle(painters), len(run_ids)))


def _picture(record: Record, run_id: str) -> bytes | str:
    from bdam.drawing.plan import save_plan

    with tempfile.TemporaryDirectory(prefix="bdam-picture-") as folder:
        try:
            save_plan(record.result(run_id), Path(folder, "plan.png"))
        except (ValueError, MemoryError) as error:
            return f"{type(error).__name__}: {error}"
        return Path(folder, "plan.png").read_bytes()


if __name__ == "__main__":
    with parent() as mirror:
        source, wanted = mirror.recv()
        for each in wanted:
            mirror.send([_picture(source, each)])
