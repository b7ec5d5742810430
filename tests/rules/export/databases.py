"""The databases that run the exports: SQLite, and a PostgreSQL server of the tests' own."""

import os
import shutil
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

INITDB = max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=shutil.which("initdb"))


class Sqlite:
    dialect, Error, mark = "sqlite", sqlite3.Error, "?"

    def __init__(self):
        self.connection = sqlite3.connect(":memory:")

    def start_with(self, script):
        """Run the script in an empty database."""
        self.connection.close()
        self.connection = sqlite3.connect(":memory:")
        self.run(script)

    def run(self, script):
        self.connection.executescript(script)

    def rows(self, query):
        return self.connection.execute(query).fetchall()

    def insert(self, table, columns, rows):
        values = ", ".join([f"({', '.join([self.mark] * len(columns))})"] * len(rows))
        statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES {values}"
        self.connection.execute(statement, [cell for row in rows for cell in row])


class Postgresql(Sqlite):
    dialect, mark = "postgresql", "%s"

    def __init__(self, connection):
        self.connection, self.Error, self.schemas = connection, connection.Error, 0

    def start_with(self, script):
        self.schemas += 1
        self.run(f"CREATE SCHEMA s{self.schemas}; SET search_path = s{self.schemas};\n{script}")

    def run(self, script):
        self.connection.execute(script)


@contextmanager
def postgresql_server():
    """A connection to a new server on loopback, whose files are in a temporary folder."""
    import psycopg

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [Path(INITDB).with_name(program), "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        run("initdb", "--auth=trust", "--username=tests", "--encoding=UTF8", "--locale=C", "--no-sync")
        options = f"-h 127.0.0.1 -p {port} -k '' -c fsync=off"
        run("pg_ctl", "start", "--wait", "--log", "log", "--options", options)
        try:
            address = f"host=127.0.0.1 port={port} user=tests dbname=postgres"
            with psycopg.connect(address, autocommit=True, prepare_threshold=None) as connection:
                yield Postgresql(connection)
        finally:
            run("pg_ctl", "stop", "--wait", "--mode=immediate")
