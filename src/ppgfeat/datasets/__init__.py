"""Local copies of public blood-pressure data sets, as segments, pressures and people. Nothing is downloaded."""

from ppgfeat.datasets.arterial import load_uci, load_wfdb
from ppgfeat.datasets.cuff import load_diary, load_ppg_bp, load_queensland
from ppgfeat.datasets.dataset import Dataset

__all__ = ["Dataset", "load_diary", "load_ppg_bp", "load_queensland", "load_uci", "load_wfdb"]
