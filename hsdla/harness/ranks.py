"""The ranks of a worker. A worker without MPI is one rank that agrees with itself."""

import time
from typing import Any


class Alone:
    rank, size, local_rank, local_size = 0, 1, 0, 1

    def broadcast(self, value: Any) -> Any:
        return value

    def gather(self, value: Any) -> list[Any]:
        return [value]

    def total(self, array: Any) -> Any:
        return array

    def total_on_node(self, value: float) -> float:
        return value

    def barrier(self) -> None:
        pass


class MpiRanks(Alone):
    def __init__(self) -> None:
        from mpi4py import MPI

        self._world = MPI.COMM_WORLD
        self._node = self._world.Split_type(MPI.COMM_TYPE_SHARED)
        self.rank, self.size = self._world.rank, self._world.size
        self.local_rank, self.local_size = self._node.rank, self._node.size

    def broadcast(self, value: Any) -> Any:
        # MPI waits by spinning, which would take cores from the variant being timed meanwhile.
        arrived = self._world.Ibarrier()
        while not arrived.Test():
            time.sleep(0.02)
        return self._world.bcast(value)

    def gather(self, value: Any) -> list[Any]:
        return self._world.allgather(value)

    def total(self, array: Any) -> Any:
        return self._world.allreduce(array)

    def total_on_node(self, value: float) -> float:
        return self._node.allreduce(value)

    def barrier(self) -> None:
        self._world.Barrier()
