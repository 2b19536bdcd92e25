"""A real PostgreSQL server for tests and benchmarks, on a free loopback port."""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.support import free_port, program, wait_for

DATABASES = ("sqlite", "postgresql")


def postgresql_program(name):
    return program(name, *sorted(Path("/usr/lib/postgresql").glob("*/bin"), reverse=True))


class PostgreSQL:
    """`with PostgreSQL() as server: url = server.new_database()`. It can be stopped and started again."""

    def __init__(self, durable=False):
        self.port = free_port()
        self._settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", f"fsync={durable}"]
        self._names = (f"test{number}" for number in itertools.count())
        self._user = "nobody" if os.geteuid() == 0 else None  # the server refuses to run as root
        self._process = None

    def __enter__(self):
        initdb = postgresql_program("initdb")
        self._folder = Path(tempfile.mkdtemp(prefix="firstmile-pg-"))  # not pytest's, which `nobody` cannot enter
        if self._user:
            shutil.chown(self._folder, self._user)
        command = [initdb, "-D", "data", "-U", "firstmile", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync"]
        subprocess.run(command, cwd=self._folder, user=self._user, check=True, capture_output=True)
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        settings = [f"--{setting}" for setting in self._settings]
        command = [postgresql_program("postgres"), "-D", "data", "-p", str(self.port), *settings]
        self._process = subprocess.Popen(command, cwd=self._folder, user=self._user, stderr=subprocess.DEVNULL)
        wait_for(self._answers, what="PostgreSQL")

    def stop(self):
        """At once and without a checkpoint, as in a crash."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def url(self, name):
        return f"postgresql://firstmile@127.0.0.1:{self.port}/{name}"

    def new_database(self):
        name = next(self._names)
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def _answers(self):
        assert self._process.poll() is None, "PostgreSQL ended"
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True
