"""Schedule a shop with a policy written in Python, while a process of your own wears a machine out.

Run it with `python examples/own_policy.py`.
"""

import gprules


def late_jobs_first(candidates):
    """The shortest of the operations whose jobs have run out of slack, or else the shortest of all."""
    late = [candidate for candidate in candidates if candidate.SL < 0]
    return min(late or candidates, key=lambda candidate: candidate.PT / candidate.W)


def wear_out(simulation):
    """M1 needs a repair of 20 each time that it has been found working on 10 hourly rounds."""
    while True:
        worked = 0
        while worked < 10:
            yield simulation.env.timeout(60)
            worked += simulation.status("M1").state == "process"
        simulation.break_down("M1", 20)


def main():
    (shop,) = gprules.generate("dynamic", jobs=150, warmup=20, seed=1)
    for name, policy in (("fifo", "fifo"), ("late jobs first", late_jobs_first)):
        simulation = gprules.Simulation(shop, policy, routing="first-free")
        simulation.add_process(wear_out)
        schedule = simulation.run()
        tardiness, violations = schedule.value("mean-weighted-tardiness"), gprules.check(shop, schedule)
        print(f"{name}: mean weighted tardiness {tardiness:.1f}, {len(violations)} violations")

    events = simulation.events()
    print(events[events["event"].isin(["breakdown", "restart"])][["time", "event", "machine"]].head())


if __name__ == "__main__":
    main()
