"""A helical compression spring must carry a load at a given rate. How cheap and slim can it be?

It has two real variables, a whole number of coils, a choice of wire and four limited outputs.
Strong wire costs more but allows a slimmer spring, and several numbers of coils are nearly equal.

    mmolab run problem=spring.py:spring algorithm=atlas seeds=3
    mmolab run problem=spring.py:spring problem.load_n=300,600 algorithm=atlas seeds=3
"""

from math import pi

from mmolab.engine import Choice, Integer, Problem, Real

# Typical handbook values. A wire of d mm has the tensile strength A / d^m MPa.
WIRES = {  # A, m, relative price per kg
    "hard-drawn": (1783, 0.190, 1.0),
    "oil-tempered": (1855, 0.187, 1.3),
    "music wire": (2211, 0.145, 2.6),
}
SHEAR_MODULUS = 80e3  # MPa
DENSITY = 7.85e-6  # kg/mm³
ALLOWED_SHEAR = 0.45  # of the tensile strength


def spring(load_n=400.0, rate_n_per_mm=20.0):
    def model(wire_mm, mean_diameter_mm, coils, material):
        a, m, price = WIRES[material]
        index = mean_diameter_mm / wire_mm
        mass = DENSITY * pi**2 / 4 * wire_mm**2 * mean_diameter_mm * (coils + 2)
        rate = SHEAR_MODULUS * wire_mm / (8 * index**3 * coils)
        curvature = (4 * index + 2) / max(4 * index - 3, 1)
        shear = curvature * 8 * load_n * index / (pi * wire_mm**2)
        return {
            "relative_cost": 1000 * mass * price,
            "outer_diameter_mm": mean_diameter_mm + wire_mm,
            "shear_margin_MPa": ALLOWED_SHEAR * a / wire_mm**m - shear,
            "rate_error": abs(rate - rate_n_per_mm),
            "solid_mm": wire_mm * (coils + 2),  # The length when fully compressed.
            "index": index,
            "mass_g": 1000 * mass,  # Neither an objective nor limited: it is only shown.
        }

    return Problem.from_variables(
        model,
        variables={
            "wire_mm": Real(1.5, 6),
            "mean_diameter_mm": Real(10, 60),
            "coils": Integer(3, 25),
            "material": Choice(list(WIRES)),
        },
        minimize=["relative_cost", "outer_diameter_mm"],
        constraints={
            "shear_margin_MPa": (0, None),
            "rate_error": (None, 0.05 * rate_n_per_mm),
            "solid_mm": (None, 60),
            "index": (4, 12),  # Tighter coils cannot be wound, and wider ones tangle.
        },
        pop_size=60,
        max_evals=12_000,
    )
