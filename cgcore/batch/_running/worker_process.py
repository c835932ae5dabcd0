"""The far side of a worker: the process that solves.

The user's code is loaded in a fresh process for each run, so that no COMMON block, SAVE variable
or crash carries over. Built-in problems share one.
"""

from cgcore._system import processes
from cgcore._system.children import Channel
from cgcore.batch._decks.objectives import PythonFunction
from cgcore.batch._running.solving import perform
from cgcore.batch._running.task import Interruption, Task


def serve(channel: Channel) -> None:
    interruption = Interruption()
    processes.on_stop_request(interruption)  # The batch hears Ctrl-C, and decides.
    try:
        while True:
            task: Task = channel.recv()
            # Compiled code would take an interrupted read or write for a failed one.
            processes.let_stop_interrupt_io(isinstance(task.run.objective, PythonFunction))
            channel.send(perform(task, interruption, channel.send))
            if task.run.objective.is_user_code:
                return
    except (EOFError, OSError):  # The batch is gone.
        return
