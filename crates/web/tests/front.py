"""A front end of one server that notes each request, and misbehaves when it is told to."""

import threading
from contextlib import closing, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler


@dataclass
class Request:
    method: str
    headers: dict
    body: bytes


class Front:
    def __init__(self, upstream):
        self.upstream, self.requests = upstream, []
        # For a gRPC method, a function from the status, headers and body of the reply to others.
        self.changes = {}
        self.released = threading.Event()

    def queries(self):
        return [request.body for request in self.requests if request.method == "AnswerWhole"]

    def handler(self):
        front = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("content-length", 0)))
                method = self.path.rsplit("/")[-1] if self.command == "POST" else self.command
                headers = {name.lower(): value for name, value in self.headers.items()}
                front.requests.append(Request(method, headers, body))
                reply = front.forward(self.command, self.path, headers, body)
                status, headers, body = front.changes.get(method, lambda *same: same)(*reply)
                with suppress(ConnectionError):
                    self.send_response(status)
                    for name, value in headers.items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.writelines([body] if isinstance(body, bytes) else body)

            do_GET = do_OPTIONS = do_POST

            def log_message(self, *_):
                pass

        return Handler

    def forward(self, command, path, headers, body):
        with closing(HTTPConnection(self.upstream.removeprefix("http://"))) as connection:
            connection.request(command, path, body, headers)
            reply = connection.getresponse()
            framing = ("transfer-encoding", "content-length")
            headers = {name: value for name, value in reply.getheaders() if name not in framing}
            return reply.status, headers, reply.read()
