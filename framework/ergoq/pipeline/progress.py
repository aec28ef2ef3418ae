"""Tells the user which stage a run is in, and how long that has left."""

import contextlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

_TICK_SECONDS = 0.25
_LOG_SECONDS = 10


def in_words(seconds: float) -> str:
    """A time as one would say it, such as "3 min"."""
    if seconds < 89.5:
        return f"{max(1, round(seconds))} s"
    if seconds < 89.5 * 60:
        return f"{round(seconds / 60)} min"
    if seconds < 48 * 3600:
        return f"{seconds / 3600:.1f} h".replace(".0", "")
    return f"{seconds / 86400:.1f} days".replace(".0", "")


class Counter:
    """The work done in a stage, in trajectories, and the pace of it. Any thread may add to it."""

    def __init__(self, total: int = 0, done: int = 0) -> None:
        self.total, self._finished = total, done
        self._partly: dict[int, float] = {}
        self._lock = threading.Lock()
        self._at_start = done
        self._timed_from: float | None = None
        self._seconds = 0.0

    @property
    def done(self) -> float:
        with self._lock:
            return self._finished + sum(self._partly.values())

    def advance(self, batch: int, amount: float) -> None:
        with self._lock:
            self._partly[batch] = self._partly.get(batch, 0) + amount

    def finish(self, batch: int, size: int) -> None:
        with self._lock:
            self._partly.pop(batch, None)
            self._finished += size

    def tick(self, seconds: float) -> None:
        """Count time spent on the work. The wait for the first of it says nothing of the pace."""
        if self._timed_from is not None:
            self._seconds += seconds
        elif self.done > self._at_start:
            self._timed_from = self.done

    def seconds_left(self) -> float | None:
        """None until enough has been timed to tell."""
        timed = 0 if self._timed_from is None else self.done - self._timed_from
        if timed <= 0 or self._seconds < (2 if timed >= self.total / 100 else 30):
            return None
        return (self.total - self.done) * self._seconds / timed

    def describe(self) -> str:
        left = self.seconds_left()
        return f"{int(100 * self.done / self.total)}%" + (
            "" if left is None else f", about {in_words(left)} left"
        )


@contextlib.contextmanager
def stage(title: str, counter: Counter | None = None, *, shown: bool) -> Iterator[None]:
    """Show a stage on standard error: as a bar in a terminal or a notebook, and in a log as a line now and then."""
    if not shown:
        yield
        return
    started, ended = time.monotonic(), threading.Event()
    display = _bar if sys.stderr.isatty() or "ipykernel" in sys.modules else _log
    with display(title, counter) as show, _watching_compiler(active=counter is not None) as compiling:

        def tick() -> None:
            before = started
            while not ended.wait(_TICK_SECONDS):
                now = time.monotonic()
                if counter is None:
                    show(f"{in_words(now - started)} so far", now - started)
                elif compiling():
                    show(f"{counter.describe()} (compiling)", now - started)
                else:
                    counter.tick(now - before)
                    show(counter.describe(), now - started)
                before = now

        ticker = threading.Thread(target=tick, daemon=True)
        ticker.start()
        try:
            yield
        finally:
            ended.set()
            ticker.join()


@contextlib.contextmanager
def _bar(title: str, counter: Counter | None) -> Iterator[Callable[[str, float], None]]:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[state]}", markup=False),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    task = bar.add_task(title, total=counter.total if counter else None, state="")
    with bar:
        yield lambda state, _: bar.update(
            task, completed=counter.done if counter else 0, state=state, refresh=True
        )


@contextlib.contextmanager
def _log(title: str, counter: Counter | None) -> Iterator[Callable[[str, float], None]]:
    """The title waits a second, so that a fault found at once is the first thing said."""
    titled, next_line = False, float(_LOG_SECONDS)

    def show_title() -> None:
        nonlocal titled
        if not titled:
            titled = True
            print(title, file=sys.stderr, flush=True)

    def show(state: str, elapsed: float) -> None:
        nonlocal next_line
        if elapsed >= 1:
            show_title()
        if elapsed >= next_line:
            next_line = elapsed + max(_LOG_SECONDS, elapsed / 10)
            print(f"  {state}", file=sys.stderr, flush=True)

    if counter:
        show_title()
    yield show
    show_title()


@contextlib.contextmanager
def _watching_compiler(*, active: bool) -> Iterator[Callable[[], bool]]:
    """A function that tells whether Numba is compiling, as it may be in the first batch of a first run."""
    if not active or "numba" not in sys.modules:
        yield lambda: False
        return
    from numba.core import event

    holders: list[None] = []

    class Listener(event.Listener):
        def on_start(self, event: Any) -> None:
            holders.append(None)

        def on_end(self, event: Any) -> None:
            del holders[-1:]

    with event.install_listener("numba:compiler_lock", Listener()):
        yield lambda: bool(holders)
