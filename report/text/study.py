"""What comparisons and sweeps both say."""

from ...experiments.pooled_waits import POOLED_P95
from ..views.study import Estimate, Estimates, point_text
from ..words import NOT_RECORDED, counted, listed, number, printable
from .content import Cell, Row, Table, cells
from .run import TROUBLES, period

INTERVALS = "Means, with half the width of their 95% interval."
POOLED = (
    "A pooled P95 wait is the 95th percentile over the visits of all replications, with its 95% interval."
)
OPERATOR_COST = "The operator's cost adds rewards and the stock adjustment to bills and wear."
_MOST_FAILURES = 100


def subject(data: Estimates) -> str:
    study = data.study
    return f"{period(study.scenario)} · {counted(study.replications, 'replication')} · seed {study.seed}"


def name_cell(data: Estimates, controller: str) -> Cell:
    return Cell(printable(controller), colour=data.colours[controller])


def estimate_cell(estimate: Estimate, places: int) -> Cell:
    return Cell(number(estimate.mean, places), estimate.margin(places))


def wait_note(data: Estimates) -> str:
    if data.recorded(POOLED_P95):
        return POOLED
    return f"A P95 wait is a mean of each replication's own; the pooled one is {NOT_RECORDED}."


def alerts(data: Estimates) -> list[str]:
    study, found = data.study, []
    if len(study.failures):
        names = listed([printable(name) for name in study.failures["controller"].unique()])
        found.append(
            f"{counted(len(study.failures), 'replication')} of {names} failed; the means leave them out."
        )
    if study.replications == 1:
        found.append("One replication gives no intervals, so a difference may be chance.")
    if study.precision and not study.precision["met"]:
        stop = "a replication failed" if len(study.failures) else "the cap on runs"
        found.append(f"The precision of {study.precision['target']:.2%} was not reached before {stop}.")
    for key, (noun, what) in TROUBLES.items():
        if data.ever(key):
            most = study.runs[key].to_numpy().max()
            hit = [printable(name) for name in study.runs.loc[study.runs[key] > 0, "controller"].unique()]
            under = "" if len(hit) == len(study.controllers) else f" under {listed(hit)}"
            found.append(f"In a replication{under}, up to {counted(most, noun)} {what}.")
    return found


def failures(data: Estimates) -> Table:
    rows = [
        Row(
            cells(
                f"{printable(row['controller'])}, replication {row['replication']}",
                point_text({key: row[key] for key in data.keys}),
                printable(row["error"]),
                printable(row["command"]),
            )
        )
        for _, row in data.study.failures.head(_MOST_FAILURES).iterrows()
    ]
    note = f"The first {len(rows)}." if len(rows) < len(data.study.failures) else ""
    columns = cells("Run", "At" if data.keys else "", "Error", "Command that repeats it")
    return Table("Failed replications", note, columns, rows, names=len(columns))
