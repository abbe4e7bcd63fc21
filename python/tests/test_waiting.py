"""Long calls let other threads run, and Ctrl-C ends them."""

import os
import random
import signal
import subprocess
import sys
import threading

import pytest

import restow

# Each script says when it is about to wait.
FOLLOWING = """
with restow.Pool(capacity=10) as pool:
    print(flush=True)
    next(pool.subscribe())
"""
PACKING = """
def sizes():
    yield from ([random.random(), random.random()] for _ in range(1_000_000))
    print(flush=True)
restow.pack(sizes(), capacity=[1, 1])
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends SIGINT")
@pytest.mark.parametrize("script", [FOLLOWING, PACKING])
def test_ctrl_c_ends_a_wait(script, tmp_path):
    start = "import random, restow, signal; signal.signal(2, signal.default_int_handler)"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", start + script], cwd=tmp_path, **pipes) as child:
        try:
            child.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                child.wait(2)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[1].endswith("KeyboardInterrupt\n")
        finally:
            child.kill()


def long_rebalance(pool):
    rng = random.Random(1)
    sizes = ([rng.randint(5, 60) for _ in range(3)] for _ in range(500))
    pool.submit_batch({"op": "arrive", "id": str(n), "size": own} for n, own in enumerate(sizes))
    return pool.rebalance


@pytest.mark.skipif(os.name != "posix", reason="it sets an alarm")
def test_a_step_that_was_interrupted_is_still_carried_out(tmp_path):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    with restow.Pool(tmp_path, capacity=[100] * 3, migration=0) as pool:
        rebalance = long_rebalance(pool)
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            rebalance()
        signal.signal(signal.SIGALRM, before)
        assert pool.statistics().rebalanced_items > 0


def test_other_threads_run_during_a_call():
    with restow.Pool(capacity=[100] * 3, migration=0) as pool:
        worker = threading.Thread(target=long_rebalance(pool))
        worker.start()
        turns = 0
        while worker.is_alive():
            worker.join(0.001)
            turns += 1
    # With the GIL held, this thread would get a turn only before and after the call.
    assert turns > 20
