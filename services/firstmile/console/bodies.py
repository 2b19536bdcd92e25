"""Reading and sending JSON."""

import gzip
import json
from typing import TypeVar

from aiohttp import web
from pydantic import BaseModel, ValidationError

Model = TypeVar("Model", bound=BaseModel)


async def read_body(request: web.Request, model: type[Model]) -> Model:
    if request.content_type != "application/json":  # which a form on another site cannot send
        raise web.HTTPUnsupportedMediaType(text="Send application/json.")
    try:
        return model.model_validate_json(await request.read())
    except ValidationError as errors:
        error = errors.errors()[0]
        raise web.HTTPBadRequest(text=f"{'.'.join(map(str, error['loc'])) or 'The body'}: {error['msg']}") from None


def packed(value: object) -> bytes:
    """For an answer that many get."""
    return gzip.compress(json.dumps(value, separators=(",", ":")).encode(), 3)


def send_packed(request: web.Request, body: bytes) -> web.Response:
    if "gzip" not in request.headers.get("Accept-Encoding", ""):
        return web.Response(body=gzip.decompress(body), content_type="application/json")
    return web.Response(body=body, content_type="application/json", headers={"Content-Encoding": "gzip"})
