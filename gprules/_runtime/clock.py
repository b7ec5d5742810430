"""The clock behind every time limit and reported duration. It stands still while numba compiles."""

import threading
import time

_lock = threading.Lock()
_pauses = 0
_paused_at = 0.0
_lost = 0.0


def now() -> float:
    with _lock:
        return (_paused_at if _pauses else time.perf_counter()) - _lost


def not_counted() -> float:
    """The seconds for which the clock has stood still so far."""
    return time.perf_counter() - now()


def is_paused() -> bool:
    return bool(_pauses)


def discount(seconds: float) -> None:
    """Take back time that was spent waiting for another process to compile."""
    global _lost
    with _lock:
        _lost += seconds


def pause() -> None:
    global _pauses, _paused_at
    with _lock:
        if not _pauses:
            _paused_at = time.perf_counter()
        _pauses += 1


def resume() -> None:
    global _pauses, _lost
    with _lock:
        _pauses -= 1
        if not _pauses:
            _lost += time.perf_counter() - _paused_at
