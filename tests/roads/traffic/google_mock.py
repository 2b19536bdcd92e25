"""A stand-in for computeRouteMatrix on loopback, which enforces the documented rules."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from firstmile.geo import Point

KEY = "a-secret-key"


class GoogleMock(ThreadingHTTPServer):
    """`route(origin, destination)` gives an element's fields. `override(handler)` answers in the mock's place."""

    def __init__(self, route):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/distanceMatrix/v2:computeRouteMatrix"
        self.route, self.override = route, None
        self.calls = []  # the number of elements in each

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        origins, destinations = ([_point(item) for item in body[side]] for side in ("origins", "destinations"))
        self.server.calls.append(len(origins) * len(destinations))
        limit = 100 if body["routingPreference"] == "TRAFFIC_AWARE_OPTIMAL" else 625
        mask = self.headers.get("X-Goog-FieldMask", "").split(",")
        if self.server.override:
            self.server.override(self)
        elif self.headers["X-Goog-Api-Key"] != KEY:
            self.answer(403, [{"error": {"code": 403, "status": "PERMISSION_DENIED"}}])
        elif self.server.calls[-1] > limit or mask == [""]:
            self.answer(400, [{"error": {"code": 400, "status": "INVALID_ARGUMENT"}}])
        else:
            elements = [
                {"originIndex": i, "destinationIndex": j, "status": {}} | self.server.route(a, b)
                for i, a in enumerate(origins)
                for j, b in enumerate(destinations)
            ]
            self.answer(200, [{k: v for k, v in item.items() if k in mask and v != 0} for item in reversed(elements)])

    def answer(self, status, value, **headers):
        self.send_response(status)
        for name, text in headers.items():
            self.send_header(name.replace("_", "-"), text)
        self.end_headers()
        self.wfile.write(value if isinstance(value, bytes) else json.dumps(value).encode())

    def log_message(self, *_):
        pass


def _point(item):
    position = item["waypoint"]["location"]["latLng"]
    return Point(position["latitude"], position["longitude"])
