"""`ilcpea` with its imitation-learned crew decoder, which runs without torch."""

from dataclasses import replace
from inspect import Parameter, signature
from typing import Any

import numpy as np

from gprules._runtime.files import PathLike
from gprules._runtime.run import Run
from gprules.learned.crew_decoder import decoder as decoding
from gprules.learned.weights import Arrays, load_model
from gprules.metaheuristics.papers.ilcpea import ilcpea as search
from gprules.shop.model import Shop
from gprules.shop.objectives import Objective
from gprules.shop.result import Result
from gprules.timing.arrays import ShopArrays
from gprules.timing.builder.genome import Genome
from gprules.timing.builder.timeline import Timeline

SHAPES = {
    "network.0.weight": (decoding.HIDDEN, decoding.FEATURES),
    "network.0.bias": (decoding.HIDDEN,),
    "network.2.weight": (1, decoding.HIDDEN),
}


class LearnedDecoder:
    """A `CrewDecoder` for shops with crews and no pallets. It serves one thread."""

    def __init__(self, arrays: Arrays) -> None:
        first, bias, second = (arrays[name] for name in SHAPES)
        self.weights = np.ascontiguousarray(np.vstack((first.T, bias, second)), dtype=np.float32)
        self._arrays: ShopArrays | None = None

    def __call__(self, arrays: ShopArrays, timeline: Timeline, genome: Genome) -> None:
        if arrays is not self._arrays:
            self._arrays, self._work = arrays, decoding.new_workspace(arrays)
        decoding.decode(arrays, timeline, self._work, self.weights, decoding.NO_TEACHER, genome)


def load_decoder(path: PathLike | None = None) -> LearnedDecoder:
    return LearnedDecoder(load_model("il", path).require(SHAPES))


def ilcpea(
    shop: Shop, objective: Objective, run: Run, *, weights: PathLike | None = None, **options: Any
) -> Result:
    """The search, with its options. `weights` is a file from `gprules train il`."""
    result = search(shop, objective, run, decoder=load_decoder(weights), **options)
    if objective.name != "makespan" and "crews" in shop.features and options.get("learned", True):
        result = replace(result, notes=(*result.notes, "The learned decoder was trained for makespan."))
    return result


# `solve` checks the names of options against the signature.
ilcpea.__signature__ = signature(search).replace(  # type: ignore[attr-defined]
    parameters=[
        Parameter("weights", own.kind, default=None) if own.name == "decoder" else own
        for own in signature(search).parameters.values()
    ]
)
