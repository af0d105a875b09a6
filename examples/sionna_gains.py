"""Trace a street with Sionna RT (pip install sionna-rt), and save a table of gains.

python examples/sionna_gains.py && cellprice new --gains canyon.csv --target-sinr 10
"""

import csv
from pathlib import Path

import numpy as np
from sionna import rt

# East, north and height, in metres.
STATIONS = {"macro": [0, 0, 60], "s1": [-35, 4, 8], "s2": [35, -4, 8]}
OWN_USERS = {"s1": [-45, 0, 1.5], "s2": [45, 0, 1.5]}

scene = rt.load_scene(rt.scene.simple_street_canyon)
scene.frequency = 2e9
scene.tx_array = scene.rx_array = rt.PlanarArray(
    num_rows=1, num_cols=1, pattern="iso", polarization="V"
)
for name, place in STATIONS.items():
    scene.add(rt.Transmitter(name, position=place))

visits = [(0, cell, place) for cell, place in OWN_USERS.items()]
for time_s in np.arange(0, 10, 0.25).tolist():
    visits.append((time_s, "m1", [-60 + 12 * time_s, 2, 1.5]))
    visits.append((time_s, "m2", [23, 20 - 1.4 * time_s, 1.5]))
for index, (_, _, place) in enumerate(visits):
    scene.add(rt.Receiver(f"visit-{index}", position=place))

paths = rt.PathSolver()(scene, samples_per_src=20_000, diffraction=True)
# The paths' powers are added, and not their amplitudes, since cellprice draws the fading.
gains = sum(np.square(part.numpy()) for part in paths.a).sum(axis=-1)[:, 0, :, 0]

with Path("canyon.csv").open("w", newline="") as file:
    writer = csv.writer(file)
    writer.writerow(["time_s", "transmitter", "receiver", "gain", "east_km", "north_km"])
    for (time_s, receiver, (east, north, _)), heard in zip(visits, gains, strict=True):
        for station, gain in zip(STATIONS, heard, strict=True):
            writer.writerow([time_s, station, receiver, gain, east / 1e3, north / 1e3])
