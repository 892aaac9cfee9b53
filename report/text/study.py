"""What comparisons and sweeps both say."""

from collections import Counter
from collections.abc import Iterator, Sequence

from ...experiments.pooled_waits import POOLED_P95
from ...experiments.study import NO_MONEY
from ...sim.foresight import no_yardstick
from ..views.run import rows_where
from ..views.study import Estimates, point_text
from ..words import NOT_RECORDED, counted, listed, printable
from .content import Answer, Cell, Row, TextTable, Tile, cells
from .run import PLAN_COUNTS, PROBLEMS, period, refusals

INTERVALS = "Means, with half the width of their 95% interval."
POOLED = (
    "A pooled P95 wait is the 95th percentile over the visits of all replications, with its 95% interval."
)
OPERATOR_COST = "The operator's cost adds rewards and the stock adjustment to bills and wear."
_MOST_FAILURES = 100


def study_answer(
    data: Estimates, headline: str, lead: Sequence[str] = (), tiles: Sequence[Tile] = (), *first_alerts: str
) -> Answer:
    """An answer of these sentences and tiles, with the study's name and all its alerts."""
    study, name = data.study, printable(data.study.scenario["settings"]["name"])
    subject = f"{period(study.scenario)} · {counted(study.replications, 'replication')} · seed {study.seed}"
    return Answer(
        name, subject, headline, " ".join(filter(None, lead)), tiles, [*first_alerts, *_alerts(data)]
    )


def name_cell(data: Estimates, controller: str) -> Cell:
    """A controller's name. In a comparison with failures, it adds how many replications finished."""
    runs = "" if data.keys else data.runs_text(controller, {})
    return Cell(printable(controller), runs and f"({runs})", data.colours[controller])


def wait_note(data: Estimates) -> str:
    if data.recorded(POOLED_P95):
        return POOLED + " It counts waits for a swap and for a plug." * data.ever("sessions")
    return f"A P95 wait is a mean of each replication's own; the pooled one is {NOT_RECORDED}."


def _alerts(data: Estimates) -> list[str]:
    study, found = data.study, []
    if len(study.failures):
        names = listed([printable(name) for name in study.failures["controller"].unique()])
        found.append(
            f"{counted(len(study.failures), 'replication')} of {names} failed; the means leave them out."
            + _shared_note(data)
        )
    if study.replications == 1:
        found.append("One replication gives no intervals, so a difference may be chance.")
    if study.precision and not study.precision["met"]:
        stop = "a replication failed" if len(study.failures) else "the cap on runs"
        found.append(f"The precision of {study.precision['target']:.2%} was not reached before {stop}.")
    for key, (noun, what) in PROBLEMS.items():
        if data.ever(key):
            most = study.runs[key].to_numpy().max()
            hit = [printable(name) for name in study.runs.loc[study.runs[key] > 0, "controller"].unique()]
            under = "" if len(hit) == len(study.controllers) else f" under {listed(hit)}"
            found.append(f"In a replication{under}, up to {counted(most, noun)} {what}.")
    return [*found, *_refusals(data), *_yardstick(data)]


def _shared_note(data: Estimates) -> str:
    study = data.study
    if data.keys:
        return " Controllers and points are ranked on the replications that they share."
    ranked = data.ranked({})
    count = data.shared.finished(ranked[0], {}) if ranked else 0
    note = f" Controllers are ranked on the {counted(count, 'replication')} that they share."
    others = [name for name in study.controllers if name not in (*ranked, *study.foresight)]
    unranked = [printable(name) for name in others if data.finished(name, {})]
    return note * (len(ranked) > 1) + f" Too few finished to rank {listed(unranked)}." * bool(unranked)


def _refusals(data: Estimates) -> Iterator[str]:
    """What was refused of each controller's plans. Only its example runs record the reasons."""
    study = data.study
    if not data.recorded(PLAN_COUNTS[0]):
        return
    for name in study.controllers:
        runs, reasons = data.at(study.runs, {"controller": name}), Counter[str]()
        for examples in study.examples, study.busiest_examples:
            reasons.update(examples[name].refusals if name in examples else {})
        totals = {count: float(runs[count].to_numpy().sum()) for count in PLAN_COUNTS}
        for sentence in refusals(totals, reasons):
            yield f"Under {printable(name)}, over {counted(len(runs), 'replication')}: {sentence}"


def _yardstick(data: Estimates) -> Iterator[str]:
    """Why the oracle is no yardstick. In a sweep, the first point at which it is beaten stands for all."""
    if data.yardstick is None:
        return
    rows = rows_where(data.gaps, data.gaps["caveat"] != "")
    if len(data.study.controllers) == 1:  # there are no gaps
        reasons = dict.fromkeys(text for texts in data.study.caveats for text in texts)
        yield from filter(None, [printable(no_yardstick(data.yardstick, list(reasons)))])
    elif len(rows):
        row = next(iter(rows_where(rows, rows["mean"] < -NO_MONEY).to_dict("records")), rows.iloc[0])
        text = printable(row["caveat"])
        if data.keys:
            others = len(rows.drop_duplicates(data.keys)) - 1
            more = f" It is no yardstick at {counted(others, 'other point')} either." * bool(others)
            text = f"At {point_text({key: row[key] for key in data.keys})}, {text}{more}"
        yield text


def failures(data: Estimates) -> TextTable:
    rows = []
    for row in data.study.failures.head(_MOST_FAILURES).to_dict("records"):
        run = f"{row['controller']}, replication {row['replication']}"
        point = {key: row[key] for key in data.keys}
        rows.append(Row(cells(*map(printable, (run, point_text(point), row["error"], row["command"])))))
    note = f"The first {len(rows)}." if len(rows) < len(data.study.failures) else ""
    columns = cells("Run", "At" if data.keys else "", "Error", "Command that repeats it")
    return TextTable("Failed replications", note, columns, rows, names=len(columns))
