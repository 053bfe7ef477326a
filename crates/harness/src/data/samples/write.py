"""Writes the binary samples of the reader's tests. Run it in this folder, with numpy, scipy and pyarrow."""

import datetime

import numpy as np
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
