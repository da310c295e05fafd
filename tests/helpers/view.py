"""The dashboard on loopback, in this process."""

import base64
import gzip
import json
import threading
from contextlib import contextmanager

import numpy as np
import pandas as pd

from georisk.store.folder import Folder
from georisk.view.board import Board
from georisk.view.server import LOOPBACK, address_of, listen, serve_view


@contextmanager
def viewing(out):
    """Yields its address."""
    board, stopped = Board(Folder(out)), threading.Event()
    board.look_for_a_run()
    board.look_at_now()
    with listen(LOOPBACK, 0) as listener:
        address = address_of(listener, LOOPBACK)
        thread = threading.Thread(target=serve_view, args=(board, listener, LOOPBACK, stopped))
        thread.start()
        try:
            yield address
        finally:
            stopped.set()
            thread.join()


def unpacked(block):
    return json.loads(gzip.decompress(base64.b64decode(block)))


def columns_of(block):
    """The reverse of `pack_columns`."""
    head, planes = block.split(" ")
    head, planes = unpacked(head), gzip.decompress(base64.b64decode(planes))
    values = np.frombuffer(planes, np.uint8).reshape(4, -1).T.copy().view("<f4")
    columns = dict(zip(head["columns"], values.reshape(len(head["columns"]), -1), strict=True))
    for name, distinct in head["texts"].items():
        columns[name] = [None if code < 0 else distinct[int(code)] for code in columns[name]]
    return pd.DataFrame(columns)
