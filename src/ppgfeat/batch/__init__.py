"""Cohorts: many files to one Parquet data set."""

from ppgfeat.batch.running import extract_files

__all__ = ["extract_files"]
