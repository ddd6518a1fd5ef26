"""The program inside a `Sandbox`. Its arguments are a socket's descriptor and a scratch folder."""

import os
import shutil
import signal
import sys
import tempfile
from multiprocessing.connection import Connection


def guard_the_group(channel: int, scratch: str) -> None:
    """Fork a process that ends the whole group once the supervisor is gone. A thread could starve for the GIL."""
    if os.fork() == 0:
        os.close(channel)
        os.read(0, 1)
        shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)


def serve(connection: Connection) -> None:
    from raydhh.core.errors import RaydhhError
    from raydhh.evaluation.calls import call

    try:
        problem = connection.recv().open()
        connection.send((problem.n_obj, problem.n_con))
        while True:
            connection.send(call(problem, connection.recv()))
    except RaydhhError as error:
        connection.send(error)
    except (EOFError, BrokenPipeError):
        pass


if __name__ == "__main__":
    guard_the_group(int(sys.argv[1]), sys.argv[2])
    os.set_inheritable(int(sys.argv[1]), False)
    tempfile.tempdir = sys.argv[2]
    serve(Connection(int(sys.argv[1])))
