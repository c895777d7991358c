"""`crowdveil serve --workers 2` with no other settings, from start to stop."""

import json
import os
import signal
import socket
from contextlib import contextmanager

from tests.people import Admin
from tests.programs import is_listening, wait_until
from tests.servers import Server, admin_token, children_of, environment_with, is_alive, log_events, scrape


@contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def test_two_processes_share_their_metrics_and_stop_cleanly(new_sqlite_database, tmp_path):
    with (
        new_sqlite_database() as place,
        Server(tmp_path, environment_with(**place), "--workers=2") as server,
        server.client() as http,
    ):
        http.headers["Connection"] = "close"
        admin = Admin(http, admin_token(**place))

        def both():
            found = [pid for pid, command in children_of(server.process.pid).items() if "spawn_main" in command]
            return len(found) == 2 and found

        request_ids = []
        for resting in wait_until(both, "both have started"):
            with frozen(resting):
                request_ids.append(admin.send("GET", "/admins").headers["X-Request-Id"])
        requester = admin.campaign().requester()
        task = requester.submit({"r0": 1})
        wait_until(lambda: requester.task(task)["status"] == "open", "the embedded runner has split the task")
        counted = ("crowdveil_requests_total", "GET", "/v1/admins", "200")
        wait_until(lambda: scrape(http)[counted] == 2, "both requests are counted")

        children, body = children_of(server.process.pid), json.dumps({"name": "Just in time"})
        with socket.create_connection(("127.0.0.1", server.port)) as slow:
            head = f"POST /v1/admins HTTP/1.1\r\nHost: test\r\nAuthorization: Bearer {admin.token}\r\n"
            head += f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\nExpect: 100-continue\r\n\r\n"
            slow.sendall(head.encode())
            assert slow.recv(1000).startswith(b"HTTP/1.1 100")
            server.process.terminate()
            wait_until(lambda: not all(map(is_alive, children)), "the idle process has stopped")
            slow.sendall(body.encode())
            assert slow.recv(1000).startswith(b"HTTP/1.1 201")

        assert server.process.wait(120) == 0
        wait_until(lambda: not any(map(is_alive, children)), "every child has gone")
        assert not is_listening(server.port)

    events = log_events(server)
    assert {event["level"] for event in events} == {"info"}
    assert [event["route"] for event in events if event.get("request_id") in request_ids] == ["/v1/admins"] * 2
