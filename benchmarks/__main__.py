"""Run every benchmark."""

from benchmarks import beats, cohort, landmarks, oximetry, papers, pressure, rhythm, shape, speed, viewer
from benchmarks.printing import data_folder

if __name__ == "__main__":
    data = data_folder(__doc__)
    for benchmark in (speed, viewer, cohort, beats, landmarks, shape, oximetry, rhythm, pressure, papers):
        benchmark.main(data)
