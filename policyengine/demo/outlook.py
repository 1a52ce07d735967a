"""Runs the fictional bank's budget, on which it would go on to break its regulator's limit."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from policyengine.demo.bank import DemoBank
from policyengine.evaluation.result import Result
from policyengine.loading import read_inputs
from policyengine.planning.forecast import Forecast
from policyengine.planning.kept import KeptPlans
from policyengine.planning.plan import load_plan
from policyengine.service import Checked, forecast_checked


def forecast_budget(bank: DemoBank, result: Result, history: Sequence[Result]) -> tuple[Path, Forecast]:
    """Return the budget's file in the bank's folder, and its forecast from `result`. The workbench gets a copy."""
    plan = Path(shutil.copy(Path(__file__).with_name("plan.yaml"), bank.folder))
    KeptPlans(bank.folder, result.institution).save(plan.read_bytes())
    (given,) = read_inputs(bank.policy, bank.periods[-1:])
    return plan, forecast_checked(given, Checked(result, history), [load_plan(plan)], fastest_growth=False)
