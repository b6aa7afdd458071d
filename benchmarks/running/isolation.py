"""One measurement in a forked child, which can be killed and whose memory can be told apart."""

import contextlib
import ctypes
import multiprocessing
import os
import resource
import time
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

import dds
from benchmarks.running.solvers import Answer, Entry, Run

# A solve is repeated until it has taken this long in all, or this often; the best time counts.
ENOUGH_SECONDS = 0.3
ENOUGH_REPEATS = 200
# For the untimed work of a child, before and after its solves.
UNTIMED_SECONDS = 120.0

Record = dict[str, Any]


class Limits(NamedTuple):
    seconds: float
    gigabytes: float


def measure(entry: Entry, subject: Any, limits: Limits) -> Record:
    """The status, objective, iterations, seconds and peak memory of one solver on one problem."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=serve, args=(sender, entry, subject, limits))
    child.start()
    sender.close()
    try:
        return await_record(receiver)
    finally:
        child.kill()
        child.join()
        receiver.close()


def await_record(child: Connection) -> Record:
    """The child announces how long its next step may take, and ends with its record."""
    patience = UNTIMED_SECONDS
    try:
        while child.poll(patience):
            message = child.recv()
            if isinstance(message, dict):
                return message
            patience = message
    except (EOFError, ConnectionError):
        return {"status": "crashed"}
    return {"status": "time limit"}


def serve(parent: Connection, entry: Entry, subject: Any, limits: Limits) -> None:
    """The child's side of a measurement."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # HiGHS prints a banner even when silenced
    cap = int(limits.gigabytes * 1e9)
    with contextlib.suppress(ValueError, OSError):  # a stricter cap may be in force
        resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    try:
        run = entry.prepare(subject)
        if entry.warm_up is not None:
            entry.warm_up()
        record, answer = _timed(run, parent.send, limits.seconds)
        if answer.result is not None:
            record["phases"] = answer.result.times
            # Each attempt begins with a row that no step led to.
            record["attempts"] = sum(row.step == 0 for row in answer.result.history)
            record["verified"] = bool(dds.verify(subject, answer.result).ok)
            if entry.checks_bits:
                parent.send(limits.seconds + UNTIMED_SECONDS)
                record["same_bits"] = _bits(run().result) == _bits(answer.result)
    except Exception as error:
        record = {"status": "error", "message": f"{type(error).__name__}: {error}"}
    parent.send(record)


def _timed(run: Run, allow: Callable[[float], None], limit: float) -> tuple[Record, Answer]:
    _forget_peak_memory()
    before = _megabytes("VmRSS")
    allow(limit)
    start = time.process_time()
    seconds, answer = _once(run)
    busy_cores = (time.process_time() - start) / seconds
    allow(UNTIMED_SECONDS)
    peak = _megabytes("VmHWM")
    total, repeats = seconds, 1
    while total < ENOUGH_SECONDS and repeats < ENOUGH_REPEATS:
        again = _once(run)
        total, repeats = total + again[0], repeats + 1
        if again[0] < seconds:
            seconds, answer = again
    record = {
        "status": str(answer.status),
        "objective": float(answer.objective),
        "iterations": int(answer.iterations),
        "seconds": seconds,
        "repeats": repeats,
        "busy_cores": busy_cores,
        "added_mb": peak - before,
        "peak_mb": peak,
    }
    return record, answer


def _bits(result: dds.Result) -> tuple[bytes, bytes]:
    return result.x.tobytes(), result.y.tobytes()


def _once(run: Run) -> tuple[float, Answer]:
    start = time.perf_counter()
    answer = run()
    return time.perf_counter() - start, answer


def _forget_peak_memory() -> None:
    # Memory that was freed but kept by the allocator would hide part of a solver's needs.
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _megabytes(name: str) -> float:
    """A figure of this process's memory; NaN where the system does not tell."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith(name):
                return int(line.split()[1]) * 1024 / 1e6
    return float("nan")
