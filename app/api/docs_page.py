"""Serves the OpenAPI document and the page for browsing it. Its links are relative, so it works under any sub-path."""

from fastapi.openapi.docs import get_swagger_ui_html
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from app.api.rights import public

FILES = "static-offline-docs"


@public
async def _document(request: Request) -> Response:
    return JSONResponse(request.app.openapi())


@public
async def _page(_: Request) -> Response:
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title="feedercast API",
        swagger_js_url=f"{FILES}/swagger-ui-bundle.js",
        swagger_css_url=f"{FILES}/swagger-ui.css",
        swagger_favicon_url="dashboard/icon.svg",
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
    )


ROUTES = (
    Route("/openapi.json", _document),
    Route("/docs", _page),
    Mount(f"/{FILES}", public(StaticFiles(packages=[("fastapi_offline", "static")]))),
)
