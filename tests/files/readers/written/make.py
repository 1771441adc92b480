"""Wrote the files in this folder with each format's own library, which the tests do not need.

It ran with OpenSim 4.6, aeon 1.6 and ezc3d 1.7. make.R wrote R's files. The stored files show what
those releases write, so do not write them again.
"""

from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
TIMES = 0.5 + np.arange(4) / 100
# Two markers in four frames. The second is unseen in the last.
POINTS = np.arange(24.0).reshape(4, 2, 3) + 0.25
POINTS[3, 1] = np.nan


def write_opensim():
    import opensim

    angles, markers = opensim.TimeSeriesTable(), opensim.TimeSeriesTableVec3()
    angles.setColumnLabels(["hip_flexion_r", "/jointset/knee_r/knee angle/value"])
    angles.addTableMetaDataString("inDegrees", "yes")
    markers.setColumnLabels(["LKNE", "R.Heel"])
    markers.addTableMetaDataString("DataRate", "100")
    markers.addTableMetaDataString("Units", "mm")
    for time, frame in zip(TIMES.tolist(), POINTS.tolist(), strict=True):
        angles.appendRow(time, opensim.RowVector([point[0] for point in frame]))
        markers.appendRow(time, opensim.RowVectorVec3([opensim.Vec3(*point) for point in frame]))
    opensim.STOFileAdapter.write(angles, str(HERE / "table.sto"))
    opensim.Storage(str(HERE / "table.sto")).printToFile(str(HERE / "storage.mot"), "w", "")
    opensim.TRCFileAdapter.write(markers, "markers.trc")


def write_aeon():
    from aeon.datasets import save_to_ts_file

    series = [POINTS[:, :, 0].T, POINTS[:3, :, 1].T]
    save_to_ts_file(
        series,
        np.array(["Walk", "run"]),
        path=str(HERE),
        problem_name="unequal",
        label_type="classification",
    )


def write_ezc3d():
    import ezc3d

    file = ezc3d.c3d()
    file["header"]["points"]["first_frame"] = 50
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["Anna:LKNE", "Anna:R.Heel"]
    file["data"]["points"] = np.concatenate([POINTS.T, np.ones((1, 2, 4))])
    file["parameters"]["ANALOG"]["RATE"]["value"] = [200]
    file["parameters"]["ANALOG"]["LABELS"]["value"] = ["Fz"]
    file["data"]["analogs"] = 1.5 * np.arange(8.0).reshape(1, 1, 8)
    file.write(str(HERE / "markers.c3d"))


if __name__ == "__main__":
    write_opensim()
    write_aeon()
    write_ezc3d()
