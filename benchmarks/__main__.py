"""Run every benchmark."""

from benchmarks import (
    beats,
    cohort,
    exercise,
    landmarks,
    oximetry,
    papers,
    pressure,
    rhythm,
    shape,
    speed,
    variability,
    viewer,
)
from benchmarks.printing import data_folder

if __name__ == "__main__":
    data = data_folder(__doc__)
    for benchmark in (
        speed,
        viewer,
        cohort,
        beats,
        landmarks,
        shape,
        oximetry,
        rhythm,
        variability,
        exercise,
        pressure,
        papers,
    ):
        benchmark.main(data)
