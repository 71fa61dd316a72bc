"""``progress=True``: a tqdm counter if tqdm is installed, otherwise a plain line."""

import sys
import time


class _Counter:
    def __init__(self, solver: str) -> None:
        from tqdm.auto import tqdm

        # No total: the iteration limit says nothing of how many a solver will need.
        self._bar = tqdm(desc=solver)

    def show(self, residual: float) -> None:
        self._bar.set_postfix_str(f"residual {residual:.2e}", refresh=False)
        self._bar.update()

    def close(self) -> None:
        self._bar.close()


class _Line:
    def __init__(self, solver: str) -> None:
        self._solver = solver
        self._count = 0
        self._text = f"{solver}: starting"
        self._write()

    def show(self, residual: float) -> None:
        self._count += 1
        self._text = f"{self._solver}: iteration {self._count}, residual {residual:.2e}"
        if time.monotonic() > self._written + 0.1:
            self._write()

    def close(self) -> None:
        self._write(end="\n")

    def _write(self, end: str = "") -> None:
        print("\r" + self._text, end=end, file=sys.stderr, flush=True)
        self._written = time.monotonic()


def progress_display(solver: str) -> _Counter | _Line:
    try:
        return _Counter(solver)
    except ImportError:
        return _Line(solver)
