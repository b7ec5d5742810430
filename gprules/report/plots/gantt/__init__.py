"""The Gantt chart: a row for each machine, operator, crew and station."""

import numpy as np

from gprules.report.chart import GRAY, RED, Bars, Chart, Link
from gprules.report.plots.gantt.pieces import Pieces, joined, last_moment, worked_pieces
from gprules.report.plots.gantt.rows import Rows
from gprules.report.plots.gantt.texts import job_labels, period, task_texts
from gprules.report.words import Clock, axis_title
from gprules.shop.arrays import NONE, Floats
from gprules.shop.features import Downtime, merged_windows
from gprules.shop.schedule import LOAD, PROCESS, SETUP, UNLOAD, Schedule
from gprules.shop.time_off import TimeOff
from gprules.timing.arcs import top_jobs

# This many take about 16 MB. A longer schedule is shown up to where it has these.
MOST_TASKS = 60_000
# Light enough for dark labels, and without the red and the dark gray of breakdowns and setups.
JOB_COLORS = (
    *("#7fb2e5", "#f6b26b", "#86cf9c", "#c3a5e6", "#f2d563", "#72cdd3", "#f0a3c0", "#b9cf72"),
    *("#a3a8f0", "#d9b48f", "#b5d8f7", "#fbd6ac", "#bfe8cb", "#e2cff5", "#dfe8a6", "#f8cfdd", "#a9bfb5"),
)
SETUP_COLOR, LOAD_COLOR, UNLOAD_COLOR, BATCH_COLOR = "#44505e", "#17808c", "#7048a8", "#6b5536"
# Sheer, so that the grid shows through.
TIME_OFF_COLOR = "#5c6b7a26"
THICKNESS, BATCH_THICKNESS = 0.76, 0.86


def gantt(schedule: Schedule, title: str = "Schedule") -> Chart:
    shown = _Excerpt(schedule)
    shop, clock, rows = schedule.shop, shown.clock, shown.rows
    if len(shown.tasks) < len(schedule):
        title += f" (until {clock.at(shown.last)}: the first {len(shown.tasks):,} of {len(schedule):,} tasks)"
    colored = "assembly" if shop.parent is not None else "job"
    marks = [
        shown.batch_frames(),
        shown.bars(f"Processing (a color per {colored})", PROCESS, None, THICKNESS),
        shown.bars("Setup", SETUP, SETUP_COLOR, 0.5),
        shown.bars("Loading", LOAD, LOAD_COLOR, 0.62),
        shown.bars("Unloading", UNLOAD, UNLOAD_COLOR, 0.62),
        shown.time_off(),
        shown.stops("Planned downtime", shop.downtime, GRAY),
        shown.stops("Breakdown", shown.breakdowns, RED),
    ]
    return Chart(
        title,
        [mark for mark in marks if len(mark.rows)],
        x_title="" if clock.calendar else axis_title("time", clock.unit),
        rows=rows.names,
        row_notes=rows.notes,
        row_height=min(36, max(17, 640 / len(rows.names))),
        dividers=rows.dividers,
        links=shown.links(),
        assemblies=shown.assemblies(),
        x_range=(float(min(schedule.start.min(), shop.release.min())), shown.edge),
        calendar=clock.calendar,
        wide=True,
    )


class _Excerpt:
    """The part of a schedule that the chart shows: all that begins by `last`."""

    def __init__(self, schedule: Schedule) -> None:
        shop = schedule.shop
        self.schedule, self.shop, self.clock, self.rows = schedule, shop, Clock(schedule), Rows(schedule)
        self.breakdowns = schedule.realized.breakdowns if schedule.realized else ()
        off = TimeOff(shop, schedule)
        self.closed = [
            off.closed[calendar if machine == NONE else shop.machine_calendar[machine]]
            for machine, calendar in zip(self.rows.machine, self.rows.calendar, strict=True)
        ]
        stops = np.array([(stop.start, stop.end) for stop in shop.downtime + self.breakdowns]).reshape(-1, 2)
        self.last = last_moment(schedule, [stops, *self.closed], MOST_TASKS)
        self.edge = self.last + ((self.last - min(schedule.start.min(), shop.release.min())) / 100 or 1)
        self.tasks = np.flatnonzero(schedule.start <= self.last)
        self.pieces = worked_pieces(schedule, off, self.tasks, self.last)
        self.job, self.top = shop.operation_job[schedule.operation], top_jobs(shop)
        self.batched = (schedule.kind == PROCESS) & (shop.operation_batch[schedule.operation] != NONE)
        self.batched &= shop.batch_size[schedule.machine] > 1
        self.texts = task_texts(schedule, self.tasks, self.batched, self.clock)
        self.labels = job_labels([shop.jobs[job] for job in np.unique(self.job[self.tasks])])

    def bars(self, name: str, kind: int, color: str | None, thickness: float) -> Bars:
        """Each task on its machine, and again on its operator, crew or station."""
        schedule, own = self.schedule, self.pieces.where(self.schedule.kind[self.pieces.task] == kind)
        placed = own.where((schedule.machine[own.task] != NONE) & (kind in (SETUP, PROCESS)))
        staffed = own.where((schedule.resource[own.task] != NONE) & (schedule.leader[own.task] == own.task))
        tasks, starts, ends = joined([placed, staffed])
        offset, height = self._stripes(placed, thickness)
        jobs = [self.shop.jobs[job] for job in self.job[tasks].tolist()]
        shade = np.unique(self.top, return_inverse=True)[1][self.job[tasks]] % len(JOB_COLORS)
        return Bars(
            name,
            rows=np.append(
                self.rows.of_machine[schedule.machine[placed.task]] + offset,
                self.rows.of_resource(kind, schedule.resource[staffed.task]),
            ),
            starts=starts,
            ends=ends,
            colors=color or [JOB_COLORS[own] for own in shade.tolist()],
            hover=[self.texts[task] for task in tasks.tolist()],
            groups=jobs,
            labels={job: self.labels[job] for job in jobs},
            thickness=np.append(height, np.full(len(staffed.task), thickness)) if offset.any() else thickness,
        )

    def _stripes(self, pieces: Pieces, thickness: float) -> tuple[Floats, Floats]:
        """Each bar's distance from its row's middle, and its thickness. A batch fills its frame upward."""
        batched, leader = self.batched[pieces.task], self.schedule.leader
        members = self.tasks[np.argsort(leader[self.tasks], kind="stable")]
        place = np.zeros(len(leader))
        place[members] = np.arange(len(members)) - np.searchsorted(leader[members], leader[members])
        size = np.where(batched, self.shop.batch_size[self.schedule.machine[pieces.task]], 1)
        return np.round(thickness * (0.5 - (place[pieces.task] + 0.5) / size), 4), np.round(
            thickness / size, 4
        )

    def batch_frames(self) -> Bars:
        task = self.pieces.task
        task, starts, ends = self.pieces.where(self.batched[task] & (self.schedule.leader[task] == task))
        rows = self.rows.of_machine[self.schedule.machine[task]]
        name = "Batch (a stripe per job)"
        return Bars(name, rows, starts, ends, BATCH_COLOR, (), thickness=BATCH_THICKNESS, style="outlined")

    def time_off(self) -> Bars:
        spans = [own[own[:, 0] < self.edge] for own in self.closed]
        starts, ends = np.concatenate(spans).clip(max=self.edge).T
        rows = np.arange(len(spans)).repeat([len(own) for own in spans])
        return Bars("Time off", rows, starts, ends, TIME_OFF_COLOR, (), thickness=1.0, style="shade")

    def stops(self, name: str, stops: tuple[Downtime, ...], color: str) -> Bars:
        machines = self.shop.machines
        windows = merged_windows(machines, (stop for stop in stops if stop.start < self.last))
        placed = [(machine, start, end) for machine, own in enumerate(windows) for start, end in own]
        return Bars(
            name,
            rows=self.rows.of_machine[[machine for machine, _, _ in placed]],
            starts=[start for _, start, _ in placed],
            ends=[min(end, self.edge) for _, _, end in placed],
            colors=color,
            hover=[
                f"{name}\nOn machine {machines[machine]}\n{period(start, end, self.clock)}"
                for machine, start, end in placed
            ],
            thickness=THICKNESS,
            style="hatched",
        )

    def links(self) -> list[Link]:
        """The arcs at which a job forks or joins, or feeds its parent."""
        if "assemblies" not in self.shop.features:
            return []
        schedule, arcs = self.schedule, self.shop.precedence
        processed = self.tasks[schedule.kind[self.tasks] == PROCESS]
        task = np.full(self.shop.num_operations, NONE)
        task[schedule.operation[processed]] = processed
        joints = ~arcs.continues[arcs.later] & (task[arcs.earlier] != NONE) & (task[arcs.later] != NONE)
        earlier, later, row = task[arcs.earlier[joints]], task[arcs.later[joints]], self.rows.of_machine
        columns = (
            schedule.end[earlier],
            row[schedule.machine[earlier]],
            schedule.start[later],
            row[schedule.machine[later]],
        )
        jobs = (self.shop.jobs[job] for job in self.job[earlier].tolist())
        return list(map(Link, jobs, *(column.tolist() for column in columns)))

    def assemblies(self) -> dict[str, str]:
        jobs = self.shop.jobs
        return {jobs[job]: jobs[self.top[job]] for job in np.flatnonzero(self.top != np.arange(len(jobs)))}
