"""Long work runs beside the requests, so that it keeps no page waiting."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from policyengine.basics.log import LOGGER
from policyengine.basics.problems import OUT_OF_MEMORY, InputError, Problem, Source

MOST_AT_ONCE = 3
MOST_KEPT = 100


@dataclass
class Job:
    stage: str = "Waiting for other checks to finish"
    share: float | None = None
    """Of this stage, where that is known."""
    outcome: Any = None
    problems: tuple[Problem, ...] = ()
    form: dict[str, str] = field(default_factory=dict)
    """What was typed to ask for it."""
    files: dict[str, bytes] = field(default_factory=dict)
    """By name, the files sent with it that the next form can use again."""
    ended: threading.Event = field(default_factory=threading.Event)

    @property
    def is_done(self) -> bool:
        return self.ended.is_set()

    def begin(self, stage: str) -> None:
        self.stage, self.share = stage, None

    def progress(self, done: int, total: int) -> None:
        self.share = done / total if done < total else None


class Jobs:
    def __init__(self) -> None:
        self._jobs: dict[Hashable, Job] = {}
        self._lock, self._turns = threading.Lock(), threading.Semaphore(MOST_AT_ONCE)

    def get(self, key: Hashable) -> Job | None:
        return self._jobs.get(key)

    def start(self, key: Hashable, work: Callable[[Job], object]) -> Job:
        """Or the job that has this key already, running or done."""
        with self._lock:
            if key not in self._jobs:
                for old in [each for each, job in self._jobs.items() if job.is_done][:-MOST_KEPT]:
                    del self._jobs[old]
                self._jobs[key] = Job()
                threading.Thread(target=self._run, args=(self._jobs[key], work), daemon=True).start()
            return self._jobs[key]

    def forget(self, key: Hashable) -> None:
        """So that it can be done afresh. One that is running is left."""
        with self._lock:
            if key in self._jobs and self._jobs[key].is_done:
                del self._jobs[key]

    def _run(self, job: Job, work: Callable[[Job], object]) -> None:
        try:
            with self._turns:
                job.begin("Working out the figures")
                job.outcome = work(job)
        except InputError as error:
            job.problems = error.problems
        except MemoryError:
            job.problems = (Problem(Source(""), OUT_OF_MEMORY),)
        except BaseException:  # a compiled library's panic is no `Exception`, and the job would seem to have succeeded
            LOGGER.exception("Internal fault")
            job.problems = (Problem(Source(""), "an internal fault stopped the work; the server's log has details"),)
        finally:
            job.ended.set()
