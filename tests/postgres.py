"""A throwaway PostgreSQL server on loopback. `python -m tests.postgres COMMAND...` runs a command beside one."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from uuid import uuid4


def programs():
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Server:
    def __init__(self, durable=False):
        self.durable = durable

    def __enter__(self):
        self.folder, self.port = Path(tempfile.mkdtemp(prefix="teilbetrag-pg-")), free_port()
        self.user = "postgres" if os.geteuid() == 0 else None  # The server refuses to run as root.
        if self.user:
            shutil.chown(self.folder, self.user)
        self._run("initdb", "--auth=trust", "--username=billing", "--encoding=UTF8", "--locale=C", "--no-sync")
        options = f"-h 127.0.0.1 -p {self.port} -k {self.folder} -c max_connections=200" + " -F" * (not self.durable)
        self._run("pg_ctl", "start", "--wait", "--log", self.folder / "log", "-o", options)
        return self

    def __exit__(self, *_):
        self._run("pg_ctl", "stop", "--mode=immediate")
        shutil.rmtree(self.folder)

    def _run(self, program, *arguments):
        command = [programs() / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, user=self.user, cwd=self.folder)

    def url(self, name):
        return f"postgresql://billing@127.0.0.1:{self.port}/{name}"

    def sql(self, statement):
        import psycopg

        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_database(self):
        name = f"ledger_{uuid4().hex}"
        self.sql(f"CREATE DATABASE {name}")
        return self.url(name)


if __name__ == "__main__":
    with Server() as server:
        sys.exit(subprocess.run(sys.argv[1:], env=os.environ | {"TEST_POSTGRES": server.url("postgres")}).returncode)
