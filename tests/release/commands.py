"""The `firstmile` command, run in this process because a new one takes a second to start."""

import contextlib
import io
import os
import runpy
import sys
from typing import NamedTuple
from unittest import mock


class Result(NamedTuple):
    status: int
    out: str
    err: str


def attempt(*words, folder=".", variables=()):
    with (
        contextlib.chdir(folder),
        mock.patch.dict(os.environ, variables),
        mock.patch.object(sys, "argv", ["firstmile", *map(str, words)]),
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        status = 0
        try:
            runpy.run_module("firstmile", run_name="__main__")
        except SystemExit as ending:
            status = ending.code or 0
    return Result(status, out.getvalue(), err.getvalue())


def firstmile(*words, **options):
    """What it prints. It must succeed."""
    result = attempt(*words, **options)
    assert result.status == 0, f"firstmile {' '.join(map(str, words))}: {result.err}"
    return result.out
