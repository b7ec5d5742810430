from gprules import Job, Machine, Operation, build_shop, mine, solve


def test_the_miner_lets_a_rule_hold_an_oven_where_that_wins():
    """Each second job reaches the oven just after the first, so no order of the queue can batch the two."""
    cure = Operation({"Oven": 20}, batch="x")
    jobs = [
        Job(f"{pair} {sawing}", [Operation({f"Saw {sawing}": sawing}), cure], release=100 * pair)
        for pair in range(4)
        for sawing in (1, 2)
    ]
    shop = build_shop(jobs, machines=["Saw 1", "Saw 2", Machine("Oven", batch_size=2)])
    mined = mine(
        [shop], "mean-flowtime", generations=1, scheme="queue", as_given=True, config={"population": 25}
    )
    assert mined.rule.patience > 0
    assert solve(shop, mined.rule, "mean-flowtime").value == 22
