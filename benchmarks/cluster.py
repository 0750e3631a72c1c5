"""Works through a zarr store larger than a cluster's memory: python -m benchmarks.cluster [GB]"""

import resource
import sys
import tempfile
import time

import dask.array as da
import numpy as np
import zarr
from distributed import Client, LocalCluster

import gpudsp
from gpudsp import signal

from .workload import noise

CHUNK, RATE, NEW_RATE = (8, 250_000), 1000, 250
WORKERS, WORKER_MEMORY = 2, "800MB"


def write_store(folder: str, gigabytes: float) -> None:
    chunk = noise(CHUNK)
    count = round(gigabytes * 1e9 / chunk.nbytes)
    store = zarr.create_array(
        folder, shape=(CHUNK[0], count * CHUNK[1]), chunks=CHUNK, dtype="f4", compressors=None
    )
    for number in range(count):
        store[:, number * CHUNK[1] : (number + 1) * CHUNK[1]] = chunk


def density_of(folder: str) -> np.ndarray:
    sos = signal.butter(4, [1, 40], "bandpass", fs=RATE, output="sos").astype(np.float32)
    with gpudsp.fft.set_workers(1):
        slower = gpudsp.resample(signal.sosfiltfilt(sos, da.from_zarr(folder)), sr=RATE, target_sr=NEW_RATE)
        return signal.welch(slower, NEW_RATE, nperseg=512)[1].compute()


def main(gigabytes: float) -> None:
    settings = {"threads_per_worker": 1, "memory_limit": WORKER_MEMORY, "dashboard_address": None}
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=WORKERS, host="127.0.0.1", **settings) as cluster,
        Client(cluster) as client,
    ):
        write_store(folder, gigabytes)
        start = time.perf_counter()
        density = density_of(folder)
        seconds = time.perf_counter() - start
        peaks = client.run(lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
        spilled = client.run(
            lambda dask_worker: dask_worker.data.cumulative_metrics.get(("disk-write", "bytes"), 0)
        )
    share = density[:, 20:60].mean() * RATE / 2
    print(f"{gigabytes:g} GB in {seconds:.0f} s; the passband has {share:.2f} of the noise")
    print(f"a worker's peak: {max(peaks.values()):.0f} MB; spilled: {sum(spilled.values()) / 1e6:.0f} MB")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 6.4)
