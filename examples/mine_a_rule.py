"""Evolve a rule on generated workshops, and try it on a shop that it has not seen."""

import gprules

# Ten generations take seconds. Leave them out to mine for a minute, which gives a better rule.
mined = gprules.mine("J20M10F3", objective="makespan", seed=1, generations=10)
print(mined.summary())
print(mined.rule)
print(mined.front[["size", "score"]].to_string(index=False))
mined.rule.save("rule.json")

(shop,) = gprules.generate("J50M10F3", seed=7)
for method in ("rule.json", "mwkr", "spt"):
    print(f"{method}: makespan {gprules.solve(shop, method).value:g}")
