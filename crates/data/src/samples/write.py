"""Writes the binary samples of the reader's tests. Run it in this folder.

It needs numpy, openpyxl, pandas, pyarrow and scipy.
"""

import datetime
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
from pyarrow.parquet import write_table
from scipy.io import savemat

u, y = np.array([1.0, -2.0, 3.0, 0.0]), np.array([0.5, 1250.25, -0.125, 4.0])
both = np.column_stack([u, y])

np.save("rows.npy", both)
np.save("fortran-big-endian.npy", np.asfortranarray(both.astype(">f4")))
np.save("fields.npy", np.rec.fromarrays([list("abcd"), y, u.astype(np.int16)], names="tag,y,u"))

savemat("vectors.mat", {"y": y, "Ts": 0.1, "title": "rig", "u": u.astype(np.int8)[:, None]})
savemat("matrix-compressed.mat", {"data": both}, do_compression=True)

for codec in ("snappy", "zstd", "gzip"):
    write_table(pa.table({"u": u, "y": y}), f"{codec}.parquet", compression=codec, store_schema=False)
write_table(pa.table({"u": u, "y": [0.5, 1.0, None, 4.0]}), "null.parquet", store_schema=False)
mixed = {
    "when": [datetime.datetime(2026, 1, day, tzinfo=datetime.UTC) for day in range(1, 5)],
    "tag": pa.array(list("abab")).dictionary_encode(),
    "price": pa.array([1, 2, 3, 4], pa.decimal128(5, 2)),
    "y": y.astype(np.float32),
    "u": u.astype(np.int8),
}
write_table(pa.table(mixed), "mixed.parquet", row_group_size=3)

np.savez("named.npz", y=y, u=u.astype(np.int16), Ts=0.1, title="rig", z=y * 1j)
np.savez_compressed("matrix.npz", both[None])
savemat("version-4.mat", {"title": "rig", "u": u.astype(np.int16), "y": y}, format="4")
cell = np.array([None, "a"], object)
cell[0] = 2 * y
signals = {"u": u.astype(np.int32), "y": y[None, None], "more": cell}
savemat("nested.mat", {"run": {"signals": signals, "Ts": 0.1}, "z": y * 1j}, do_compression=True)
narrow = {
    "u": u.astype(np.float16),
    "y": pa.array([Decimal(str(value)) for value in y], pa.decimal128(9, 3)),
    "censored": [False, True, False, False],
    "tags": [[1], [], [2, 3], []],
}
write_table(pa.table(narrow), "narrow.parquet")

# The samples lie 0, 0.5, 60 and 86400 seconds after the first, across a change to summer time.
seconds = np.array([0, 500, 60_000, 86_400_000], "m8[ms]")
when = np.datetime64("2026-03-28T12:00:00") + seconds
frame = pd.DataFrame({"when": when, "u": u, "y": y})
frame.to_excel("timed.xlsx", index=False)
np.save("timed.npy", np.rec.fromarrays([when, seconds, u, y], names="when,since,u,y"))
np.savez("timed.npz", when=when.astype(str), u=u, y=y)
zoned = frame["when"].dt.tz_localize("UTC").dt.tz_convert("Europe/Stockholm")
frame.assign(when=zoned, since=seconds, text=zoned.astype(str)).to_parquet("timed.parquet")

book = openpyxl.Workbook()
book.active.append(["Rig 7, second trial"])
for title, factor in (("first", 1), ("second", 2)):
    sheet = book.create_sheet(title)
    for row in [["Trial"], [], [None, "u (V)", "y (m)", "remark"], *[[None, *row] for row in factor * both]]:
        sheet.append(row)
book.save("sheets.xlsx")

book = openpyxl.Workbook()
book.active.append(["time", "y"])
for row, (elapsed, value) in enumerate(zip([30, 60.5, 3600, 90_000], y, strict=True), 2):
    book.active.append([elapsed / 86_400, value])
    book.active.cell(row, 1).number_format = "mm:ss.0"
book.save("elapsed.xlsx")

apart = pd.DataFrame({"date": frame["when"].dt.date, "time": frame["when"].dt.time, "y": y})
apart.to_parquet("date-and-clock.parquet")
book = openpyxl.Workbook()
for row in [list(apart), *apart.values.tolist()]:
    book.active.append(row)
book.save("date-and-clock.xlsx")
