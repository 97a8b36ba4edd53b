"""Finds a parent's workers."""

import contextlib

import psutil

from support import until


def workers(parent: int) -> list[psutil.Process]:
    found = []
    for child in psutil.Process(parent).children():
        with contextlib.suppress(psutil.Error):
            if child.cmdline()[1:] == ["worker"]:
                found.append(child)
    return found


def wait_for_worker(parent: int) -> psutil.Process:
    return until(lambda: workers(parent))[0]


def wait_for_end(process: psutil.Process) -> None:
    def has_ended() -> bool:
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(has_ended, lambda: f"{process} lives on")
