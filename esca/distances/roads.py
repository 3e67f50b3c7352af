"""Street distances from a router, fetched lazily.

Nodes are grouped into compact blocks, and a tile holds the costs from one block to another. Tiles
between neighbouring blocks are fetched at once, and the others when a tour uses them.
"""

import io
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from itertools import product
from typing import Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..cancellation import checkpoint, map_on_threads
from ..errors import EscaError
from ..geo import haversine_matrix_m, to_plane, to_space
from ..grouping import split_evenly
from ..settings import PlanSettings
from ..solver.costs import DenseCosts
from .osrm import USUAL_TABLE_SIZE, Router, RouterFailed, Tile, WrongMap
from .routers import open_router
from .straight import StraightLines

NEAR_BLOCKS, WRONG_MAP_SHARE = 8, 0.8
ESTIMATED_DETOUR = 1.6  # above most true ones, so that the search prefers pairs that it knows
SPHERE_TOLERANCE = 0.99  # the router's earth is not quite our sphere
PATH_TOLERANCE_DEG = 3e-5  # about three metres
Tiles = dict[tuple[int, int], Tile]
Position = tuple[float, float]
Paths = dict[str, list[Position]]
"""By charger, their tour's line along the streets. It begins and ends at their home."""


class Roads:
    metric: Literal["osrm"] = "osrm"

    def __init__(
        self, positions: np.ndarray, settings: PlanSettings, router: Router | None, known: Tiles
    ) -> None:
        """A replay has no router, and takes each tile from `known` when the run asked for it."""
        self.positions, self.router, self.known, self.tiles = positions, router, known, Tiles()
        self.seconds_per_m = StraightLines.between(positions, settings).seconds_per_m
        plane = to_plane(positions)
        self.blocks = _blocks(plane)
        self.block, self.slot = np.zeros((2, len(positions)), int)
        for index, nodes in enumerate(self.blocks):
            self.block[nodes], self.slot[nodes] = index, np.arange(len(nodes))

        centres = np.array([plane[nodes].mean(axis=0).round() for nodes in self.blocks])
        nearest = KDTree(centres).query(
            centres, list(range(1, 1 + min(NEAR_BLOCKS, len(centres))))
        )[1]
        near = {(a, b) for a, others in enumerate(nearest.tolist()) for b in (a, *others)}
        self._fetch(near | {(b, a) for a, b in near})
        self.snaps = np.zeros((len(positions), 3))
        for index, nodes in enumerate(self.blocks):
            self.snaps[nodes] = self.tiles[index, index].snaps
        self.off_road = (self.snaps[:, 2] > settings.max_snap_m) | self._disconnected()
        if router and (self.snaps[:, 2] > settings.max_snap_m).mean() > WRONG_MAP_SHARE:
            raise WrongMap(router.name)

    def _fetch(self, wanted: set[tuple[int, int]]) -> bool:
        missing = sorted(wanted - self.tiles.keys())
        tiles = map_on_threads(self._tile, missing, self.router.threads if self.router else 1)
        self.tiles.update(zip(missing, tiles, strict=True))
        return bool(missing)

    def _tile(self, pair: tuple[int, int]) -> Tile:
        checkpoint("ask the router")
        if self.router:
            tile = self.router.tile(*(self.positions[self.blocks[block]] for block in pair))
        elif pair in self.known:
            tile = self.known[pair]
        else:
            raise EscaError("The replay needs street distances that the run never asked for.")
        # In sixteenths, sums are exact in any order.
        return Tile((np.round(16 * tile.costs) / 16).astype(np.float32), tile.snaps)

    def street_paths(self, routes: Mapping[str, list[Position]]) -> Paths:
        """Return the routes as lines along the streets. They are only drawn, so may be absent."""
        paths: Paths = {}
        with suppress(RouterFailed):
            for name, points in routes.items():
                checkpoint("ask the router")
                if not self.router or (path := self.router.path(np.array(points))) is None:
                    break  # it has a table for each leg, so it does not offer routes at all
                line = shapely.LineString(path).simplify(
                    PATH_TOLERANCE_DEG, preserve_topology=False
                )
                paths[name] = [(lat, lon) for lat, lon in np.round(line.coords, 5).tolist()]
        return paths

    def _disconnected(self) -> np.ndarray:
        leaves, arrives = np.zeros((2, len(self.positions)), bool)
        for (a, b), tile in self.tiles.items():
            routes = np.isfinite(tile.costs[0]) & (self.blocks[a][:, None] != self.blocks[b])
            leaves[self.blocks[a]] |= routes.any(axis=1)
            arrives[self.blocks[b]] |= routes.any(axis=0)
        return ~(leaves & arrives)

    def subset(self, nodes: np.ndarray) -> DenseCosts:
        """Return the costs among these nodes, with estimates where no tile has been fetched."""
        metres = np.ceil(ESTIMATED_DETOUR * haversine_matrix_m(self.positions[nodes]))
        costs = np.stack([metres, np.ceil(metres * self.seconds_per_m)]).astype(np.float32)
        members = {
            b: np.flatnonzero(self.block[nodes] == b) for b in set(self.block[nodes].tolist())
        }
        for a, b in product(members, members):
            if tile := self.tiles.get((a, b)):
                rows, columns = members[a][:, None], members[b]
                costs[:, rows, columns] = tile.costs[
                    :, self.slot[nodes[rows]], self.slot[nodes[columns]]
                ]
        return DenseCosts(*costs)

    def matrices(self) -> tuple[np.ndarray, np.ndarray]:
        return self.subset(np.arange(len(self.positions))).matrices()

    def refine(self, origins: ArrayLike, ends: ArrayLike) -> bool:
        return self._fetch(set(self._pairs(origins, ends)))

    def legs(self, origins: ArrayLike, ends: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        pairs = self._pairs(origins, ends)
        self._fetch(set(pairs))
        cells = zip(pairs, self.slot[np.asarray(origins)], self.slot[np.asarray(ends)], strict=True)
        costs = np.array([self.tiles[pair].costs[:, i, j] for pair, i, j in cells], float).reshape(
            -1, 2
        )
        return costs[:, 0], costs[:, 1]

    def _pairs(self, origins: ArrayLike, ends: ArrayLike) -> list[tuple[int, int]]:
        blocks = (self.block[np.asarray(nodes)].tolist() for nodes in (origins, ends))
        return list(zip(*blocks, strict=True))

    def least(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return SPHERE_TOLERANCE * haversine_matrix_m(self.snaps[origins, :2], self.snaps[ends, :2])

    def least_points(self) -> np.ndarray:
        return SPHERE_TOLERANCE * to_space(self.snaps[:, :2])

    def whole_matrix_m(self) -> np.ndarray | None:
        return self.matrices()[0] if len(self.tiles) == len(self.blocks) ** 2 else None


@contextmanager
def roads_between(
    positions: np.ndarray, settings: PlanSettings, stored: Tiles | None
) -> Iterator[Roads]:
    """Yield street distances from the router or, in a replay, from the `stored` tiles."""
    with nullcontext() if stored else open_router(settings) as router:
        yield Roads(positions, settings, router, stored or {})


def _blocks(plane: np.ndarray) -> list[np.ndarray]:
    groups = split_evenly(plane, np.ones(len(plane)), math.ceil(len(plane) / USUAL_TABLE_SIZE))
    return [b for g in groups for b in np.array_split(g, math.ceil(len(g) / USUAL_TABLE_SIZE))]


def pack_tiles(tiles: Tiles) -> bytes:
    buffer = io.BytesIO()
    arrays = {
        f"{a} {b} {k}": v for (a, b), tile in tiles.items() for k, v in tile._asdict().items()
    }
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def unpack_tiles(data: bytes) -> Tiles:
    with np.load(io.BytesIO(data)) as arrays:
        pairs = {(int(a), int(b)) for a, b, _ in map(str.split, arrays)}
        return {(a, b): Tile(*(arrays[f"{a} {b} {k}"] for k in Tile._fields)) for a, b in pairs}
