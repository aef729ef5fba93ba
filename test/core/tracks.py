"""One drone that surveys a grid, with the place of each reading."""

import numpy as np

from qute_ros.core import Agent, Agreement, Grid, Pool, Sensor, concerns_of

CELLS, PASS, SIDE = 40, 8, 10.0
TRACK = np.arange(CELLS).repeat(PASS)
ALONG = (np.arange(len(TRACK)) + 0.5) / PASS  # in cells


def noise(count=None, seed=0):
    return np.random.default_rng(seed).normal(100, 1, count or len(TRACK))


def dome(height, cells):
    """Return a signal so many cells wide, in the middle of the track."""
    return height * np.maximum(1 - ((ALONG - CELLS / 2) / (cells / 2)) ** 2, 0)


class Survey:
    """Cells are numbered along each row in turn. `name` is the drone's, of alfa and bravo.

    `limits` are the sensor's minimum and maximum.
    """

    def __init__(self, test, shape=(CELLS, 1), name="alfa", miss=0.05, limits=(), **options):
        names = tuple(f"c{i:03}" for i in range(shape[0] * shape[1]))
        pool = Pool(names, {"alfa": len(names), "bravo": len(names)})
        agreement = Agreement(
            dict.fromkeys(names, "alfa"),
            relays=["bravo"],
            alpha=0.1,
            flight="f",
            pools={"s": pool},
            miss=miss,
        )
        sensor = Sensor(names, test, *limits, grid=Grid((0, 0), SIDE))
        self.agent = Agent(agreement, name, {"s": sensor}, life=0, **options)
        self._columns, self._readings = shape[0], 0

    def fly(self, values, x=None, y=SIDE / 2, *, finish=True):
        """Take readings, by default along the first row. To `finish`, the sensor falls silent."""
        x = ALONG[: len(values)] * SIDE if x is None else x
        for value, east, north in np.column_stack(np.broadcast_arrays(values, x, y)).tolist():
            cell = int(north // SIDE) * self._columns + int(east // SIDE)
            self.agent.observe("s", value, cell, time=self._readings / 5, place=(east, north))
            self._readings += 1
            self.agent.tick()
        for _ in range(10 if finish else 0):
            self.agent.tick()
        return self

    def cells(self, *states):
        return set(np.flatnonzero(np.isin(self.agent.states, states)).tolist())

    @property
    def problems(self):
        return self.agent.problems

    @property
    def concerns(self):
        return concerns_of(self.agent)
