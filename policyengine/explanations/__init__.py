"""The analyst's questions: why a figure is what it is, what a change would do, what cures a limit, what breaks it.

They work on a `CheckInput` and earlier results, and neither read files nor record anything. `service` puts them.

The package cannot be called `explain`: importing it would replace the public function `policyengine.explain`.
"""
