"""A local stand-in for J-SHIS, the JMA and a webhook: made-up data in the documented replies."""

import hashlib
import io
import json
import threading
import time
import zipfile
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import product
from urllib.parse import parse_qs, urlsplit

LEVELS = [0, 2, 5, 10, 20, 40, 80, 160, 300]
PROBABILITIES = [1, 1, 0.99, 0.9, 0.6, 0.2, 0.02, 1e-3, 1e-5]
STATIONS = {"61901": ("甲山", 35, 0.0, 135, 42.0), "62902": ("乙川", 34, 42.0, 135, 30.0)}
MAXIMA = {year: 70 + year * 37 % 90 for year in range(1980, 2020)}
RAIN_HEADER = (
    "観測所番号,都道府県,地点,国際地点番号,現在時刻(年),現在時刻(月),現在時刻(日),現在時刻(時),"
    "現在時刻(分),現在値(mm),現在値の品質情報,今日の最大値(mm),今日の最大値の品質情報"
)


def hourly_mm(number, end):
    return end.hour / 2 + (number == "62902")


def curve_reply(mesh):
    return {
        "status": "Success",
        "metaData": {"meshcode": mesh},
        "sim": {"type": "bv", "unit": "cm/s", "value": [str(level) for level in LEVELS]},
        "prob": {"value": [str(p) for p in PROBABILITIES]},
    }


@cache
def download(name):
    """The map or the ground of a whole 80 km square."""
    square = name[-8:-4]
    parts = product(*[range(8)] * 2, *[range(10)] * 2, *[range(1, 5)] * 2)
    cells = [square + "".join(map(str, part)) for part in parts]
    if name.startswith("P-"):
        lines = ["# CODE, T50_P02_BV, T50_P05_BV, T50_P10_BV, T50_P39_BV"]
        lines += [f"{cell},120,90,70,30" for cell in cells]
    else:
        speeds = zip(cells, map(Services.avs30, cells), strict=True)
        lines = ["# CODE, JCODE, AVS, ARV"]
        lines += [f"{cell},11,{avs:.1f},{(400 / avs) ** 0.852:.4f}" for cell, avs in speeds]
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{name[:-4]}/{name[:-4]}.csv", "\r\n".join(["# Made-up values", *lines]))
    return packed.getvalue()


class Services:
    def __init__(self):
        self.url = ""
        self.asked = []  # (path, time, status)
        self.posts = []
        self.faults = {}  # part of a path -> what to do instead at each of its next requests
        self.water, self.sea = set(), set()  # cells
        self.now = datetime(2025, 7, 1, 9, 20)
        self.down = {}  # part of a path -> the status and body that all its requests get
        self.past_hours = True
        self.unobserved = set()  # ends of hours, at the first station
        self.telegrams = {}  # by name, oldest first
        self.let_go = set()  # those that only the long feed still lists
        self.intensity_stations = [{"name": "甲", "lat": "35.00", "lon": 135.0}]

    def now_toml(self, poll='["earthquakes"]'):
        return (
            f'[now]\npoll = {poll}\npoll_seconds = 0.1\nfeed_url = "{self.url}/feed/eqvol.xml"\n'
            f'stations_url = "{self.url}/stations.json"\n'
        )

    def toml(self, pause_seconds=0, attempts=3, timeout_seconds=30):
        return (
            f'[fetch]\njshis_url = "{self.url}/api"\nrain_url = "{self.url}/rain/"\n'
            f'stations_url = "{self.url}/ame_master.zip"\npause_seconds = {pause_seconds}\n'
            f'past_rain_url = "{self.url}/etrn"\n'
            f"attempts = {attempts}\ntimeout_seconds = {timeout_seconds}\n"
        )

    def paths(self, part=""):
        return [path for path, _, _ in self.asked if part in path]

    @staticmethod
    def avs30(cell):
        return 150.3 + 7 * (int(cell) % 61)

    def reply(self, target):
        parts = urlsplit(target)
        code = parse_qs(parts.query).get("meshcode", [""])[0]
        if instead := next((each for part, each in self.down.items() if part in target), None):
            return instead
        if parts.path.startswith("/JSHIS2/data/"):
            return 200, download(parts.path.rpartition("/")[2])
        if parts.path.startswith("/etrn/"):
            return 200, self._past_rain(parse_qs(parts.query).get("block_no"))
        if code in self.sea:
            return 404, json.dumps({"status": "Error", "error": {"code": "NOT_FOUND"}}).encode()
        if parts.path.endswith("/AVR/TTL_MTTL/T30/hzcv.json") and len(code) == 8:
            return 200, json.dumps(curve_reply(code)).encode()
        if parts.path == "/api/sstrct/V4/meshinfo.geojson" and len(code) == 10:
            avs30 = self.avs30(code)
            found = {"JCODE": "11", "AVS": f"{avs30:.1f}", "ARV": f"{(400 / avs30) ** 0.852:.2f}"}
            if code in self.water:
                found = {"JCODE": "24", "AVS": "0.0", "ARV": "0.00"}
            features = [{"properties": {"meshcode": code, "AVS_EB": "-", **found}}]
            return 200, json.dumps({"status": "Success", "features": features}).encode()
        if parts.path.startswith("/feed/"):
            return 200, self._feed(long=parts.path.endswith("_l.xml"))
        if parts.path.startswith("/data/"):
            return 200, self.telegrams[parts.path.removeprefix("/data/")]
        if parts.path == "/stations.json":
            return 200, json.dumps(self.intensity_stations).encode()
        if parts.path == "/ame_master.zip":
            return 200, self._master()
        if parts.path.startswith("/rain/pre"):
            return self._rain(*parts.path[9:-4].split("h00_"))
        return 400, b'{"status": "Error"}'

    def _feed(self, long):
        names = enumerate(["20250701000000_0_VFVO53_010000.xml", *self.telegrams])  # a volcano's
        entries = [
            f"<entry><updated>2025-07-01T00:{minute:02}:00Z</updated>"
            f'<link href="{self.url}/data/{name}"/></entry>'
            for minute, name in names
            if long or name not in self.let_go
        ]
        feed = f'<feed xmlns="http://www.w3.org/2005/Atom">{"".join(reversed(entries))}</feed>'
        return f'<?xml version="1.0" encoding="utf-8"?>\n{feed}'.encode()

    def _past_rain(self, block):
        if not block:
            return "".join(
                f"<area onmouseover=\"javascript:viewPoint('a','0{number[2:]}','{name}','ヨミ',"
                "'35','0.0','135','42.0','10','1','1','1','1','0','1','9999','99','99');\">"
                for number, (name, *_) in STATIONS.items()
            ).encode()
        name = next(own[0] for number, own in STATIONS.items() if f"0{number[2:]}" == block[0])
        rows = (f"<tr><td>{y}</td><td>1500</td><td>{mm}</td></tr>" for y, mm in MAXIMA.items())
        return (
            f"<!doctype html><title>気象庁｜過去の気象データ検索</title><h3>{name}（架空県)</h3>"
            '<table id="tablefix1"><tr><th rowspan="2">年</th><th colspan="2">降水量(mm)</th></tr>'
            f"<tr><th>合計</th><th>日最大</th></tr>{''.join(rows)}</table>"
        ).encode()

    def _master(self):
        lines = ["都府県振興局,観測所番号,種類,観測所名,緯度(度),緯度(分),経度(度),経度(分)"] + [
            ",".join(map(str, ["架空", number, "四", *rest])) for number, rest in STATIONS.items()
        ]
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as archive:
            text = "\r\n".join(lines).encode("cp932")
            archive.writestr(zipfile.ZipInfo("ame_master_20250401.csv"), text)
        return packed.getvalue()

    def _rain(self, hours, stamp):
        end = self.now if stamp == "rct" else datetime.strptime(stamp, "%Y%m%d%H%M")
        offered = self.past_hours and timedelta(0) <= self.now - end <= timedelta(hours=24)
        if stamp != "rct" and not offered:
            return 404, b"<html>Not Found</html>"
        # The JMA writes midnight as 24:00 of the day before.
        midnight = (end.hour, end.minute) == (0, 0)
        clock = f"{end - timedelta(days=1):%Y,%m,%d},24,00" if midnight else f"{end:%Y,%m,%d,%H,%M}"
        lines = [RAIN_HEADER]
        for number, (name, *_) in STATIONS.items():
            total = sum(hourly_mm(number, end - timedelta(hours=h)) for h in range(int(hours)))
            out = end in self.unobserved and (hours, number) == ("1", "61901")
            value = ",1" if out else f"{total},8"
            lines.append(f"{number},架空県,{name}（ヨミ）,,{clock},{value},0.0,4")
        return 200, "\r\n".join(lines).encode("cp932")


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        services = self.server.services
        status, body = services.reply(self.path)
        etag = f'"{hashlib.sha256(body).hexdigest()[:16]}"'
        if status == 200 and self.headers.get("If-None-Match") == etag:
            status, body = 304, b""
        fault, length = self._fault(), len(body)
        if isinstance(fault, int):
            status, body, length = fault, b"", 0
        elif isinstance(fault, bytes):
            status, body, length = 200, fault, len(fault)
        elif fault == "cut":
            body = body[: length // 2]
        services.asked.append((self.path, time.monotonic(), status))
        if fault == "silent":
            self.rfile.read()  # until the client hangs up
            return
        self._send(status, body, length, etag)

    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if not (fault := self._fault()):
            self.server.services.posts.append(message)
        self._send(fault or 200, b"", 0, "")

    def _fault(self):
        faults = self.server.services.faults
        return next(
            (left.pop(0) for part, left in faults.items() if part in self.path and left), None
        )

    def _send(self, status, body, length, etag):
        with suppress(OSError):
            self.send_response(status)
            self.send_header("Content-Length", str(length))
            self.send_header("ETag", etag)
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *arguments): ...


@contextmanager
def running_services(tls=None):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.services = Services()
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.services.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server.services
        finally:
            server.shutdown()
