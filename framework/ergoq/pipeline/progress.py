"""The progress bar."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress_bar(total: int, done: int, shown: bool) -> Iterator[Callable[[float], None]]:
    """A function to call with work done, in trajectories. A log file gets a line now and then instead."""
    if not shown:
        yield lambda share: None
        return
    from rich import progress
    from rich.console import Console

    columns = [progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeRemainingColumn()]
    console = Console(stderr=True)
    bar = progress.Progress(
        "{task.description}", *columns, "left", console=console, transient=True, refresh_per_second=4
    )
    title = f"Averaging {total:,} trajector{'y' if total == 1 else 'ies'}" + (
        f" ({done:,} were done already)" if done else ""
    )
    task = bar.add_task(title, total=total, completed=done)
    if console.is_terminal or console.is_jupyter:
        with bar:
            yield lambda share: bar.advance(task, share)
        return
    print(title, file=sys.stderr)
    told = time.monotonic()

    def tell(share: float) -> None:
        nonlocal told
        bar.advance(task, share)
        if time.monotonic() > told + 10:
            told, state = time.monotonic(), bar.tasks[0]
            print(f"  {state.percentage:.0f}%, about {state.time_remaining or 0:.0f} s left", file=sys.stderr)

    yield tell
