"""Variants that misbehave, for the harness to catch. Workers import them by name."""

import os
import signal
import time

from hsdla.variants.hsdla import Hsdla


class Wrong(Hsdla):
    def build(self, problem, context):
        H, S = super().build(problem, context)
        H[-1, 0] += 1e-6
        return H, S


class NotANumber(Hsdla):
    def build(self, problem, context):
        H, S = super().build(problem, context)
        S[0, 0] = float("nan")
        return H, S


class Raises(Hsdla):
    def build(self, problem, context):
        raise RuntimeError("no luck with /home/someone/secret/file.h5")


class Hangs(Hsdla):
    def warm_up(self, problem, threads):
        pass

    def build(self, problem, context):
        time.sleep(600)


class LosesARank(Hsdla):
    def build(self, problem, context):
        if context.columns.rank == 1:
            os.kill(os.getpid(), signal.SIGKILL)
        return super().build(problem, context)
