"""A fault that is not the user's is told as such, in a page or in work that runs beside it."""

import pytest

from policyengine.web import guard
from policyengine.web.jobs import Jobs
from tests.web.support import words


class Panic(BaseException):
    """What a library written in Rust raises."""


def failing_with(fault):
    def fail(*arguments, **options):
        raise fault

    return fail


@pytest.mark.parametrize(("fault", "told"), [(Panic, "internal fault"), (MemoryError, "ran out of memory")])
def test_a_job_that_fails_has_a_problem_and_no_outcome(fault, told):
    job = Jobs().start("check", failing_with(fault))
    assert job.ended.wait(60)
    assert (job.outcome, told in job.problems[0].message) == (None, True)


@pytest.mark.parametrize(("fault", "told"), [(Panic, "The fault is ours"), (MemoryError, "ran out of memory")])
def test_a_page_that_fails_still_answers(team, fault, told):
    team.app.testing = False  # or Flask would hand the fault to the test
    team.app.view_functions["asset"] = guard.needs("nothing")(failing_with(fault))
    response = team.visitor().get("/assets/any.css")
    assert (response.status_code, told in words(response)) == (500, True)
