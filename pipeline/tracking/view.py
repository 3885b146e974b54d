"""The columns that MLflow's table of runs opens with. By default it shows no metric."""

import json

_KEY = "mmolab"
VIEW_TAG = f"mlflow.sharedViewState.{_KEY}"
"""The experiment's tag in which MLflow's pages look for a shared view."""
_WITHOUT_GENAI = "workflowType=machine_learning"
"""Without this query, MLflow opens on its pages for language models, which are empty here."""
_METRICS = ("igdx", "igd", "hv", "subsets_found")


def view_of(indicators: list[str]) -> str:
    """Give the value of VIEW_TAG. MLflow leaves out a column that no run has."""
    metrics = [f"metrics.`{name}`" for name in dict.fromkeys([*indicators, *_METRICS])]
    columns = [*metrics, "attributes.`Source`", "attributes.`Version`"]
    return json.dumps({"selectedColumns": columns, "columnOrder": columns})


def runs_link(address: str, experiment: int, *, has_view: bool) -> str:
    view = f"&viewStateShareKey={_KEY}" * has_view
    return f"{address}/#/experiments/{experiment}/runs?{_WITHOUT_GENAI}{view}"


def report_link(address: str, experiment: int, summary: str) -> str:
    page = f"runs/{summary}/artifacts/report/index.html"
    return f"{address}/#/experiments/{experiment}/{page}?{_WITHOUT_GENAI}"
