"""Real Postgres, Redis and crowdveil processes, on loopback, for the length of a test or a session."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import httpx2
import psycopg
from prometheus_client.parser import text_string_to_metric_families

from app.access import admins
from app.access.schemas import AdminIn
from app.core.database import Database
from app.core.settings import Settings
from tests.programs import free_port, is_listening, program, wait_until

CROWDVEIL = str(Path(sys.executable).with_name("crowdveil"))


class Postgres:
    def __init__(self, *settings):
        self._initdb, self._pg_ctl = program("initdb"), program("pg_ctl")
        self.port, self._settings = free_port(), settings
        self._folder = Path(tempfile.mkdtemp(prefix="crowdveil-postgres-"))
        # Postgres refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run(self._initdb, "--no-sync", "--auth=trust", "--username=crowdveil", "--encoding=UTF8", "--no-locale")
        self._quickest_copy = "STRATEGY FILE_COPY" if int((self._folder / "data/PG_VERSION").read_text()) >= 15 else ""

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        with suppress(subprocess.CalledProcessError):
            self.stop()
        shutil.rmtree(self._folder)

    def start(self):
        settings = (f"port={self.port}", "listen_addresses=127.0.0.1", "unix_socket_directories=", *self._settings)
        options = " ".join(f"-c {setting}" for setting in settings)
        self._run(self._pg_ctl, "start", "--wait", "--log", self._folder / "log", "--options", options)

    def stop(self):
        """Like a crash: the next start has to recover."""
        self._run(self._pg_ctl, "stop", "--wait", "--mode=immediate")

    def url(self, name):
        return f"postgresql://crowdveil@127.0.0.1:{self.port}/{name}"

    def create_database(self, template="template1"):
        name = f"test_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} TEMPLATE {template} {self._quickest_copy}")
        return name

    def execute(self, statement):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def _run(self, *command):
        environment = {**os.environ, "PGDATA": str(self._folder / "data")}
        subprocess.run(command, env=environment, cwd=self._folder, user=self._user, check=True, capture_output=True)


class Process:
    """A command and its children. Starting it again carries on the same log."""

    def __init__(self, command, log, environment=None):
        self._command, self._environment, self.log = command, environment, Path(log)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self._command,
                env=self._environment,
                stdout=log,
                stderr=log,
                cwd=self.log.parent,
                start_new_session=True,
            )

    def kill(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def wait_for_port(self, port):
        def is_up():
            assert self.process.poll() is None, self.log.read_text()
            return is_listening(port)

        wait_until(is_up, f"port {port} is open")


class Redis(Process):
    """Keeps nothing on disk, so stopping it also wipes it."""

    def __init__(self, folder, certificate=None):
        self.port = free_port()
        self.url = f"{'rediss' if certificate else 'redis'}://127.0.0.1:{self.port}/0"
        command = [program("redis-server"), "--bind", "127.0.0.1", "--save", ""]
        if certificate:
            command += ["--port", "0", "--tls-port", str(self.port), "--tls-auth-clients", "no"]
            command += ["--tls-cert-file", certificate, "--tls-key-file", certificate]
        else:
            command += ["--port", str(self.port)]
        super().__init__(command, folder / "redis.log")

    def start(self):
        super().start()
        self.wait_for_port(self.port)


class Server(Process):
    def __init__(self, folder, environment, *options):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        super().__init__([CROWDVEIL, "serve", "--port", str(self.port), *options], folder / "serve.log", environment)

    def start(self):
        super().start()
        self.wait_for_port(self.port)

    def client(self):
        return httpx2.Client(base_url=self.url, timeout=120, trust_env=False)


class Worker(Process):
    def __init__(self, folder, environment, *options):
        super().__init__([CROWDVEIL, "worker", *(options or ["--beat"])], folder / "worker.log", environment)


def self_signed(folder, name="IP:127.0.0.1"):
    """One file, with a certificate and its key."""
    file, key = folder / "certificate.pem", folder / "key.pem"
    options = (
        f"req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test -addext subjectAltName={name}"
    )
    subprocess.run(
        [program("openssl"), *options.split(), "-out", file, "-keyout", key], check=True, capture_output=True
    )
    file.write_text(file.read_text() + key.read_text())
    return file


def environment_with(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("CROWDVEIL_")}
    return inherited | {f"CROWDVEIL_{name.upper()}": str(value) for name, value in settings.items()}


def crowdveil(*arguments, environment, check=True):
    done = subprocess.run([CROWDVEIL, *map(str, arguments)], env=environment, capture_output=True, text=True)
    assert not (check and done.returncode), done.stdout + done.stderr
    return done


def create_admin(environment):
    return crowdveil("admin", "create", "Admin", environment=environment).stdout.splitlines()[-1]


def admin_token(**place):
    """Like `create_admin`, without the seconds that another process takes to start."""
    with closing(Database(Settings(**place))) as database, database.session() as db:
        return admins.create(db, None, AdminIn(name="Admin")).token


def log_events(process):
    """Every whole line of its log, each of which must be JSON, but for two notices on standard output."""
    lines = process.log.read_text().split("\n")[:-1]
    return [json.loads(line) for line in lines if line and not line.startswith(("Serving on ", "worker: Warm "))]


def children_of(pid):
    listing = subprocess.run([program("ps"), "-A", "-ww", "-o", "pid=,ppid=,args="], capture_output=True, text=True)
    rows = (line.split(maxsplit=2) for line in listing.stdout.splitlines())
    return {int(child): command for child, parent, command in rows if int(parent) == pid}


def is_alive(pid):
    state = subprocess.run([program("ps"), "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return bool(state.strip()) and "Z" not in state


def scrape(http):
    """Each metric's value, by its name and its labels' values."""
    families = text_string_to_metric_families(http.get("/metrics").raise_for_status().text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}
