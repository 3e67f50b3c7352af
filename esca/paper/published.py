"""The figures of Masoud et al. (2023), doi:10.3390/su15031869. Distances are total km."""

from typing import NamedTuple

SCOOTERS = 120


class Scenario(NamedTuple):
    competition: float
    competition_sd: float
    annealer: float
    annealer_sd: float
    milp: float
    college: float
    black_hole: float


class PublishedCity(NamedTuple):
    scooters: int
    km_by_chargers: dict[int, float]


SCENARIOS = {
    20: Scenario(213.58, 66.08, 82.68, 4.51, 76.7, 98.2, 131.9),
    30: Scenario(307.68, 115.97, 69.20, 4.15, 65.6, 85.9, 122.6),
    40: Scenario(301.04, 86.06, 68.03, 3.85, 61.4, 81.0, 129.7),
    50: Scenario(322.01, 110.85, 67.17, 4.45, 60.4, 79.3, 130.1),
}
CITIES = {
    "Bari": PublishedCity(13, {3: 17.42, 4: 16.48, 5: 16.04, 6: 15.89}),
    "Denver": PublishedCity(51, {10: 93.77, 15: 84.85, 20: 83.16, 25: 77.19}),
    "Rio de Janeiro": PublishedCity(55, {10: 156.03, 15: 130.51, 20: 126.63, 25: 118.21}),
    "Boston": PublishedCity(59, {10: 149.53, 15: 118.66, 20: 107.24, 25: 97.59}),
    "Torino": PublishedCity(75, {15: 82.49, 20: 76.46, 25: 71.20, 30: 70.67}),
    "Toronto": PublishedCity(80, {15: 85.46, 20: 80.92, 25: 77.06, 30: 74.27}),
    "Miami": PublishedCity(82, {15: 225.59, 20: 159.78, 25: 112.97, 30: 89.82}),
    "Ciudad de Mexico": PublishedCity(90, {20: 116.93, 25: 101.66, 30: 93.97, 35: 86.37}),
    "Minneapolis": PublishedCity(116, {25: 265.37, 30: 247.41, 35: 239.35, 40: 230.90}),
}
