"""The state vector, which its blocks share out among themselves."""


class Layout:
    """It begins with ``[p, b, v, k]`` and the share `scale` by which all ranges read long.

    `p` and `v` are in metres as the ranges read them, about an origin near the receiver. In true
    metres the filter would learn too large a scale, since a smaller path needs less acceleration.
    """

    def __init__(self, dimensions: int) -> None:
        n = self.dimensions = dimensions
        self.offset, self.velocity, self.drift, self.scale = n, n + 1, 2 * n + 1, 2 * n + 2
        self.size = 2 * n + 3
        self.origin = [0.0, 0.0, 0.0]

    def claim(self, count: int) -> int:
        """Append some states, and return the index of the first."""
        self.size += count
        return self.size - count
