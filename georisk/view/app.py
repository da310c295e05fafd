"""The dashboard's routes. They serve its own page alone, and may change between releases."""

from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, Json, ValidationError
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from georisk.core.language import Message, Phrase, both
from georisk.core.problems import InputError, RunError
from georisk.now.quakes import LISTS
from georisk.now.sheet import SHEETS
from georisk.report.packing import records
from georisk.view.board import Board
from georisk.view.listing import Box, Colour, Filter
from georisk.view.shown_run import ShownRun, named_in
from georisk.view.trial import Form

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_Text = Annotated[str, Field(max_length=1000)]


class Query(BaseModel):
    """A query holds any route's parameters. It names its run, so that no page mixes two runs."""

    model_config = ConfigDict(allow_inf_nan=False)

    run: _Text
    asset: _Text = ""
    text: _Text = ""
    kind: _Text = ""
    group: _Text = ""
    planned: bool = False
    key: _Text = "rank"
    descending: bool = False
    first: int = Field(0, ge=0, lt=10**9)
    colour: Colour = "loss"
    box: Json[Box | None] = None
    form: Json[Form] = Form()
    ranges: bool = False
    before: _Text = ""
    after: _Text = ""

    @property
    def filter(self) -> Filter:
        return Filter(self.text, self.kind, self.group, self.planned)


Answer = Callable[[ShownRun, Query], dict[str, Any] | Response]


def make_app(board: Board) -> Starlette:
    """Return the web application that answers from a board."""

    def page(request: Request) -> Response:
        if board.latest:
            return HTMLResponse(board.latest.page)
        waiting = both(Phrase("There are no results yet. This page opens once there are."))
        return PlainTextResponse("\n".join(waiting), 503, {"Refresh": "5"})

    def file_of_now(request: Request) -> Response:
        name = request.path_params["name"]
        data = board.folder.read(f"now/{name}") if name in (*SHEETS.values(), *LISTS) else None
        if data is None:
            return PlainTextResponse("Not Found", 404)
        return HTMLResponse(data) if name in SHEETS.values() else _download(data, name)

    def rows(run: ShownRun, query: Query) -> dict[str, Any]:
        if query.key not in run.listing.assets:
            raise InputError.at(
                Message("column-key-unknown", "this table has no such column{hint}", hint="")
            )
        return run.listing.page(query.filter, query.key, query.descending, query.first)

    def history(run: ShownRun, query: Query) -> dict[str, Any]:
        last_run_id = max(run.run_id, (board.latest or run).run_id)
        if query.asset:
            return board.history.of_asset(last_run_id, query.asset)
        return board.history.of_total(last_run_id)

    def points(run: ShownRun, query: Query) -> dict[str, Any]:
        danger = board.present.danger(run.listing)
        return run.listing.points(query.filter, query.colour, query.box, danger)

    def between(run: ShownRun, query: Query) -> dict[str, Any]:
        before, after = board.known(query.before), board.known(query.after)
        return _with_names(board.history.between(before, after), run)

    def trial(run: ShownRun, query: Query) -> dict[str, Any]:
        return _with_names(run.planner.content(query.form, ranges=query.ranges), run)

    answers: dict[str, Answer] = {
        "blocks": lambda run, query: run.blocks,
        "rows": rows,
        "points": points,
        "asset": lambda run, query: run.asset(query.asset) | _conditions(board, run, query.asset),
        "own-charts": lambda run, query: run.own_charts(query.asset),
        "risk-charts": lambda run, query: {"charts": run.risk_charts},
        "now": lambda run, query: _with_names(board.present.content, run),
        "history": history,
        "between": between,
        "trial": trial,
        "plan.xlsx": lambda run, query: _download(run.planner.workbook(query.form), "plan.xlsx"),
    }
    return Starlette(
        routes=[
            Route("/", page),
            Route("/now/{name}", file_of_now),
            Route("/api/status", lambda request: JSONResponse(board.status())),
            *(Route(f"/api/{name}", _endpoint(board, answer)) for name, answer in answers.items()),
        ]
    )


def _endpoint(board: Board, answer: Answer) -> Callable[[Request], Response]:
    """Wrap an answer so that it gets a checked query and its run, and its errors are worded."""

    def endpoint(request: Request) -> Response:
        try:
            query = Query.model_validate(dict(request.query_params))
        except ValidationError:
            return PlainTextResponse("Bad Request", 400)
        try:
            content = answer(board.run(query.run), query)
        except InputError as error:  # such as a mistyped budget, which the page explains
            content = {"problem": both(error.as_message())}
        except (RunError, OSError) as error:
            return JSONResponse({"problem": both(error)}, 503)
        return content if isinstance(content, Response) else JSONResponse(content)

    return endpoint


def _conditions(board: Board, run: ShownRun, asset_id: str) -> dict[str, Any]:
    """Return an asset's rows for the last earthquakes, and for the newest rain that is known."""
    present = board.present.of_asset(asset_id)
    return {
        "quake": present["quake"],
        "current": present["rain"] or records(run.current[run.current["asset_id"] == asset_id]),
    }


def _with_names(content: dict[str, Any], run: ShownRun) -> dict[str, Any]:
    """Add the ranking's rows of the assets that some content names."""
    return content | {"assets": run.listing.lines_of(named_in(content))}


def _download(data: bytes, name: str) -> Response:
    media_type = _XLSX if name.endswith(".xlsx") else "text/csv"
    return Response(
        data, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, media_type
    )
