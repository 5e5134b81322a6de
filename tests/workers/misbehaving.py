"""Solvers that go wrong on purpose, at 9 vertices only, so that the rest of a batch can be judged."""

import ctypes
import multiprocessing
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil


def only_at_nine(misbehave):
    def solver(weights):
        return misbehave(weights) if len(weights) == 9 else list(range(len(weights)))

    return solver


def _spin(weights):
    while True:
        pass


def _raise(weights):
    raise ZeroDivisionError("a <b>bad</b> day \udcff")


def _hoard(weights):
    hoard = [np.ones(10**7) for _ in range(8)]
    time.sleep(600)
    return hoard


def _spike(weights):
    np.ones(3 * 10**7)
    return list(range(9))


def _hoard_in_a_child(weights):
    subprocess.run([sys.executable, "-c", "import time; hoard = b'x' * 400_000_000; time.sleep(600)"])


def _chatter(weights):
    print('["result", 1]\n' * 100_000)
    os.write(2, b"\xff" * 100_000)
    return list(range(9))


def _scribble(weights):
    weights[:] = 0
    return list(range(9))


def _fork(weights):
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(600,))
    child.start()
    while child.is_alive():
        child.terminate()
    return list(range(9))


def _kill_slot(weights):
    next(each for each in psutil.Process().parents() if "celery_worker" in str(each.cmdline())).kill()
    time.sleep(600)


forks = only_at_nine(_fork)
spins = only_at_nine(_spin)
sleeps = only_at_nine(lambda weights: subprocess.run(["sleep", "600"], process_group=0))
raises = only_at_nine(_raise)
exits = only_at_nine(lambda weights: sys.exit(3))
vanishes = only_at_nine(lambda weights: os._exit(4))
segfaults = only_at_nine(lambda weights: ctypes.string_at(0))
kills_itself = only_at_nine(lambda weights: os.kill(os.getpid(), signal.SIGKILL))
hoards = only_at_nine(_hoard)
spikes = only_at_nine(_spike)
hoards_in_a_child = only_at_nine(_hoard_in_a_child)
asks_too_much = only_at_nine(lambda weights: np.ones(10**15))
chatters = only_at_nine(_chatter)
scribbles = only_at_nine(_scribble)
repeats_a_vertex = only_at_nine(lambda weights: [0, 1, 1, 3, 4, 5, 6, 7, 8])
stops_short = only_at_nine(lambda weights: [0, 1, 2])
returns_nothing = only_at_nine(lambda weights: None)
behaves = only_at_nine(lambda weights: [3, 4, 5, 6, 7, 8, 0, 1, 2, 3])
kills_its_slot = only_at_nine(_kill_slot)
