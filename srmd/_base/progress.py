"""Progress on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

_QUIET = 1.0  # Seconds between lines, where there is no terminal to redraw.


@contextmanager
def reporter(show: bool) -> Iterator[Callable[[str], None]]:
    """Yield a function that tells the user what is being done."""
    if not show:
        yield lambda _: None
    elif sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("starting") as status:
            yield status.update
    else:
        last = -_QUIET

        def write(text: str) -> None:
            nonlocal last
            if monotonic() - last >= _QUIET:
                last = monotonic()
                print(f"srmd: {text}", file=sys.stderr, flush=True)

        yield write
