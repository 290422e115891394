"""A clock that survives the jumps of the one that it is read from."""

from __future__ import annotations


class SteadyClock:
    """Follows another clock, but leaves out its steps backwards and its leaps forwards."""

    def __init__(self, longest_step: float = 0.5) -> None:
        self._longest_step = longest_step
        self._reading: float | None = None
        self._time = 0.0

    def __call__(self, now: float) -> float:
        """Return the steady time, which starts at zero, for the other clock's reading ``now``."""
        if self._reading is not None and 0.0 < now - self._reading <= self._longest_step:
            self._time += now - self._reading
        self._reading = now
        return self._time
