"""A stand-in for a Prefect API that passes a command's first checks, and then fails."""

from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler

import prefect

from tests.support.machine import http_server

_ANSWERS = {
    "/api/health": (200, "true"),
    "/api/admin/version": (200, f'"{prefect.__version__}"'),
    "/api/csrf-token": (404, "{}"),
    "/api/flows/filter": (200, "[]"),
}


@contextmanager
def failing_api(status):
    """Yield its address. With no status, it hangs up instead of answering."""

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            self.rfile.read(int(self.headers.get("Content-Length", 0)))
            code, body = _ANSWERS.get(self.path.partition("?")[0], (status, "{}"))
            if code:
                self.send_response(code)
                self.end_headers()
                self.wfile.write(body.encode())

        do_GET = do_POST = answer  # noqa: N815

    with http_server(Handler) as origin:
        yield f"{origin}/api"
