"""Run every benchmark."""

from benchmarks import beats, papers, pressure, rhythm, speed
from benchmarks.printing import data_folder

if __name__ == "__main__":
    data = data_folder(__doc__)
    for benchmark in (speed, beats, rhythm, pressure, papers):
        benchmark.main(data)
