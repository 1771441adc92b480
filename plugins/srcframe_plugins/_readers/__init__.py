"""The table of built-in readers. Each imports its library only when it reads."""

from srcframe.seams import Reader
from srcframe_plugins._readers.c3d import C3D
from srcframe_plugins._readers.deeplabcut import DeepLabCut
from srcframe_plugins._readers.delimited import Delimited
from srcframe_plugins._readers.matlab import Matlab
from srcframe_plugins._readers.npy import NumPy
from srcframe_plugins._readers.opensim import Markers, Motion
from srcframe_plugins._readers.parquet import Parquet
from srcframe_plugins._readers.qualisys import Qualisys
from srcframe_plugins._readers.rds import R
from srcframe_plugins._readers.readstat import SAS, SPSS, Stata
from srcframe_plugins._readers.ts import TimeSeries
from srcframe_plugins._readers.vicon import Vicon
from srcframe_plugins._readers.visual3d import Visual3D
from srcframe_plugins._readers.workbook import Workbook

# The first that recognises a file reads it. In a folder, the earlier format wins a tie.
READERS: list[type[Reader]] = [
    Motion,
    Markers,
    C3D,
    Vicon,
    Qualisys,
    Visual3D,
    DeepLabCut,
    TimeSeries,
    Parquet,
    NumPy,
    Workbook,
    Matlab,
    SPSS,
    Stata,
    SAS,
    R,
    Delimited,
]
