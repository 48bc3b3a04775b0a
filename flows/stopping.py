"""Make Ctrl-C an orderly stop."""

import os
import signal
import threading


def keep_interrupts_from_children() -> None:
    """A terminal sends Ctrl-C to every process, and the server must be the last to go.

    Threads and child processes inherit a blocked signal, so call this before starting any.
    """
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        return

    def relay() -> None:
        signal.sigwait({signal.SIGINT})
        os.kill(os.getpid(), signal.SIGTERM)

    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    threading.Thread(target=relay, daemon=True).start()
