from contextlib import closing

import numpy as np
import pytest

from firstmile.solver.worker import JobError, Worker


@pytest.fixture
def worker():
    with closing(Worker()) as started:
        yield started


def test_a_job_that_raises_leaves_the_worker_fit_for_the_next(worker):
    with pytest.raises(JobError, match="ZeroDivisionError"):
        list(worker.run("operator:truediv", 1, 0))
    matrix = np.arange(1701 * 1701, dtype=np.int32).reshape(1701, 1701)
    for layout in (matrix, matrix.T, matrix[::2, ::3], matrix[:0]):
        [negated] = worker.run("operator:neg", layout)
        assert np.array_equal(negated, -layout)


def test_what_a_job_yields_before_it_dies_is_not_lost(worker):
    values = worker.run("builtins:eval", "(value or __import__('os')._exit(1) for value in (7, 0))")
    assert next(values) == 7
    with pytest.raises(ConnectionError):
        next(values)


def test_a_job_that_overruns_times_out_and_can_be_killed(worker):
    with pytest.raises(TimeoutError):
        list(worker.run("time:sleep", 100, timeout_s=0.05))
    assert worker.alive
    worker.close()
    assert not worker.alive
