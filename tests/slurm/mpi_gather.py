"""An MPI program that needs no compiler. Rank 0 writes down every rank's node, and prints its argument."""

import ctypes
import socket
import sys
from pathlib import Path

NAME_BYTES = 64


def main():
    mpi = ctypes.CDLL("libmpi.so.40", ctypes.RTLD_GLOBAL)
    world = ctypes.byref(ctypes.c_char.in_dll(mpi, "ompi_mpi_comm_world"))
    char = ctypes.byref(ctypes.c_char.in_dll(mpi, "ompi_mpi_char"))
    rank = ctypes.c_int()
    size = ctypes.c_int()
    mpi.MPI_Init(None, None)
    mpi.MPI_Comm_rank(world, ctypes.byref(rank))
    mpi.MPI_Comm_size(world, ctypes.byref(size))
    own = ctypes.create_string_buffer(socket.gethostname().encode(), NAME_BYTES)
    names = ctypes.create_string_buffer(NAME_BYTES * size.value)
    mpi.MPI_Gather(own, NAME_BYTES, char, names, NAME_BYTES, char, 0, world)
    mpi.MPI_Finalize()
    if rank.value == 0:
        Path("nodes").write_bytes(names.raw.replace(b"\0", b" "))
        print(sys.argv[1])


if __name__ == "__main__":
    main()
