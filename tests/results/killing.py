"""Kills `sample` at random moments, and prints what each kill left. Run as a program, in the star's folder.

It forks one process that has imported everything, so that the kills land in the work and not in the imports.
"""

import itertools
import json
import os
import random
import signal
import sys
import time
from pathlib import Path

import emcee

import celcli
import celcli.jobs.sample
from celcli.mcmc import sampler

RESULT = Path("killed.h5")


def is_writing(pid):
    return any(Path().glob(f".{RESULT}.*-{pid}-*.partial"))


def sample(steps):
    celcli.sample("drw.yaml", "lc.csv", steps=steps, walkers=8, output=RESULT, threads=1)


def fork_sampler():
    """The child never ends by itself, so every kill meets a running one."""
    if pid := os.fork():
        return pid
    try:
        sample(100_000)
    finally:
        os._exit(1)


def stored_steps():
    if not RESULT.exists():
        return 0
    chain = celcli.read_result(RESULT).chain
    if chain:
        assert emcee.backends.HDFBackend(str(RESULT), read_only=True).get_chain().shape == chain.theta.shape
    return chain.steps if chain else 0


def wait_for_write(pid):
    while not is_writing(pid):
        assert os.waitpid(pid, os.WNOHANG) == (0, 0), "the run ended by itself"


def main(count):
    celcli.sample("drw.yaml", "lc.csv", steps=1, threads=1)
    celcli.jobs.sample.CHECKPOINT_SECONDS, celcli.jobs.sample.CHECKPOINT_FRACTION = 0.0, 1e9
    sampler._BLOCK_SECONDS = 0.005
    rng, kills = random.Random(5), []
    for number in itertools.count():
        if number >= count and any(kill["in_write"] for kill in kills) and kills[-1]["steps"]:
            break
        pid = fork_sampler()
        try:
            time.sleep(rng.uniform(0, 0.1))
            if number % 2:
                wait_for_write(pid)
                time.sleep(rng.uniform(0, 0.001))
        finally:
            os.kill(pid, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        kills.append({"status": status, "in_write": is_writing(pid), "steps": stored_steps()})
    sample(kills[-1]["steps"] + 50)
    print(json.dumps(kills))


if __name__ == "__main__":
    main(int(sys.argv[1]))
