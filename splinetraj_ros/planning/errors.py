"""The error for a well-formed request that cannot be met."""


class InfeasibleError(ValueError):
    """A request that cannot be met.

    `limit` is the field of `Limits` or `Mission` that stands in the way, such as "speed" or "bounds".
    `waypoint` is the index in `Mission.waypoints` at, or on the way to, which it does.
    """

    def __init__(self, message: str, limit: str | None = None, waypoint: int | None = None) -> None:
        super().__init__(message)
        self.limit = limit
        self.waypoint = waypoint
