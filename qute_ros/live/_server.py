"""The live map's HTTP server. It only reads, and no path of a request names a file."""

from __future__ import annotations

import gzip
import re
import socket
import sys
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from qute_ros.live._address import is_private, names_this_computer
from qute_ros.live._view import LiveView
from qute_ros.report import MOST_ZOOM, Tile, TileError, bounds_of

_UPDATE = re.compile(r"/update/(?P<token>\w+)/(?P<revision>[0-9]{1,12})")
_TILE = re.compile(r"/tiles/([0-9]{1,2})/([0-9]{1,8})/([0-9]{1,8})")
_TILE_MARGIN = 4.0  # times the area's size, round it: no one gets other ground through us
_WORTH_COMPRESSING = 1000  # bytes
_JSON = "application/json"


class LiveServer(ThreadingHTTPServer):
    """Each request has a thread, which holds the view only while its answer is made."""

    def __init__(self, listener: socket.socket, host: str, view: LiveView) -> None:
        super().__init__(listener.getsockname(), _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket = listener
        self.view, self.host, self.is_private = view, host, is_private(listener)
        self.watched = -float("inf")  # when a page last asked for news, and was not told the end
        self.answering: set[object] = set()  # the requests for news that are under way

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Say nothing of a browser that went away."""
        if not isinstance(sys.exc_info()[1], OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    protocol_version = "HTTP/1.1"
    server_version, sys_version = "qute_ros", ""
    timeout = 20  # seconds, after which a silent connection is closed
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        server, path = self.server, self.path.partition("?")[0]
        if server.is_private and not names_this_computer(self.headers["Host"] or "", server.host):
            self.send_error(HTTPStatus.FORBIDDEN, "Open the map by the address that was printed")
        elif path == "/":
            self._send("text/html; charset=utf-8", server.view.page())
        elif path == "/summary.json":
            self._send(_JSON, server.view.summary())
        elif match := _UPDATE.fullmatch(path):
            self._send_update(match["token"], int(match["revision"]))
        elif match := _TILE.fullmatch(path):
            self._send_tile(Tile(*map(int, match.groups())))
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    do_HEAD = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        """Keep the terminal for the run."""

    def _send_update(self, token: str, revision: int) -> None:
        self.server.answering.add(self)
        try:
            if not self.server.view.run.has_ended:
                self.server.watched = time.monotonic()
            self._send(_JSON, self.server.view.update(token, revision))
        finally:
            self.server.answering.discard(self)

    def _send_tile(self, tile: Tile) -> None:
        view, picture = self.server.view, None
        try:
            if (
                view.basemap
                and tile.zoom <= MOST_ZOOM
                and bounds_of(view.run.header, _TILE_MARGIN).holds(tile)
            ):
                picture = view.basemap.picture(tile)
        except TileError:
            self.send_error(HTTPStatus.BAD_GATEWAY, "The base map gave no tile")
            return
        if picture:
            self._send(picture.media_type, picture.data)
        else:
            self.send_response(HTTPStatus.NO_CONTENT)
            self.end_headers()

    def _send(self, media_type: str, body: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        is_large_text = len(body) > _WORTH_COMPRESSING and not media_type.startswith("image/")
        if is_large_text and "gzip" in (self.headers["Accept-Encoding"] or ""):
            body = gzip.compress(body, compresslevel=1)
            self.send_header("Content-Encoding", "gzip")
        self.send_header("Content-Type", media_type)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cross-Origin-Resource-Policy", "same-origin")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)
