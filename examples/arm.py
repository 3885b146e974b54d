"""The model of arm.yaml: how far the tip of a planar arm with two links is from two targets."""

from math import cos, dist, radians, sin

UPPER_ARM, FOREARM = 1.0, 0.8  # m
SHELF, BENCH = (-1.3, 0.3), (-0.5, 1.2)


def reach(shoulder_deg, elbow_deg):
    first, second = radians(shoulder_deg), radians(shoulder_deg + elbow_deg)
    x = UPPER_ARM * cos(first) + FOREARM * cos(second)
    y = UPPER_ARM * sin(first) + FOREARM * sin(second)
    return {
        "to_shelf_m": dist((x, y), SHELF),
        "to_bench_m": dist((x, y), BENCH),
        "height_m": y,
        "bend": "left" if elbow_deg > 0 else "right",
    }
