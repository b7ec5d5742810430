"""The BCxCP paper's policy: layers of multi-head attention over the graph, then a score for each pair."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from gprules.learned.bc import graph as sizes
from gprules.learned.bc.graph import DecisionGraph, padded
from gprules.learned.weights import Stored

WIDTH, HEADS, LAYERS = 32, 2, 3
ABSENT = -1e4


class Attention(nn.Module):
    """What nodes learn from their neighbors of one kind. An edge's features enter its weight and message."""

    def __init__(self, edge_features: int = 0) -> None:
        super().__init__()
        self.query, self.key_and_value = nn.Linear(WIDTH, WIDTH), nn.Linear(WIDTH, 2 * WIDTH)
        if edge_features:
            self.edge_weight = nn.Linear(edge_features, HEADS, bias=False)
            self.edge_message = nn.Linear(edge_features * HEADS, WIDTH, bias=False)

    def forward(
        self, nodes: Tensor, neighbors: Tensor, joined: Tensor, edges: Tensor | None = None
    ) -> Tensor:
        query = _by_head(self.query(nodes)) * (WIDTH // HEADS) ** -0.5
        key, value = map(_by_head, self.key_and_value(neighbors).chunk(2, dim=-1))
        scores = query @ key.mT + (ABSENT * ~joined)[:, None]
        if edges is not None:
            scores = scores + self.edge_weight(edges).permute(0, 3, 1, 2)
        # torch's softmax is several times slower along a short last axis.
        weights = scores.movedim(-1, 0).softmax(dim=0).movedim(0, -1)
        message = (weights @ value).transpose(1, 2).flatten(2)
        if edges is not None:
            message = message + self.edge_message((weights.transpose(1, 2) @ edges).flatten(2))
        return message * joined.any(dim=-1, keepdim=True)


def _by_head(nodes: Tensor) -> Tensor:
    return nodes.unflatten(-1, (HEADS, -1)).transpose(1, 2)


class Update(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.mix, self.norm = nn.Linear(WIDTH, WIDTH), nn.LayerNorm(WIDTH)

    def forward(self, nodes: Tensor, messages: Tensor) -> Tensor:
        return self.norm(nodes + self.mix((nodes + messages).relu()))


class Layer(nn.Module):
    """Machines hear first, then operations, then jobs, so that a machine's load reaches jobs in one layer."""

    def __init__(self, with_operations: bool) -> None:
        super().__init__()
        self.with_operations = with_operations
        self.machine_from_jobs, self.machine_from_machines = Attention(sizes.PAIR_FEATURES), Attention()
        self.job_from_machines, self.job_from_jobs = Attention(sizes.PAIR_FEATURES), Attention()
        self.update_machines, self.update_jobs = Update(), Update()
        if with_operations:
            self.machine_from_operations = Attention(sizes.OPTION_FEATURES)
            self.operation_from_machines = Attention(sizes.OPTION_FEATURES)
            self.operation_from_successor = nn.Linear(WIDTH, WIDTH)
            self.job_from_operations, self.update_operations = Attention(), Update()

    def forward(self, graph: DecisionGraph) -> DecisionGraph:
        operations, jobs, machines = graph.operations, graph.jobs, graph.machines
        heard = self.machine_from_jobs(machines, jobs, graph.is_pair.mT, graph.pairs.transpose(1, 2))
        heard = heard + self.machine_from_machines(machines, machines, graph.is_machine[:, None])
        if self.with_operations:
            options = graph.is_option.mT, graph.options.transpose(1, 2)
            heard = heard + self.machine_from_operations(machines, operations, *options)
        machines = self.update_machines(machines, heard)

        heard = self.job_from_machines(jobs, machines, graph.is_pair, graph.pairs)
        heard = heard + self.job_from_jobs(jobs, jobs, graph.is_job[:, None])
        if self.with_operations:
            told = self.operation_from_machines(operations, machines, graph.is_option, graph.options)
            successors = self.operation_from_successor(operations.roll(-1, dims=1))
            operations = self.update_operations(operations, told + successors * graph.followed[..., None])
            heard = heard + self.job_from_operations(jobs, operations, graph.belongs)
        return graph._replace(operations=operations, jobs=self.update_jobs(jobs, heard), machines=machines)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.operations = nn.Linear(sizes.OPERATION_FEATURES, WIDTH)
        self.jobs = nn.Linear(sizes.JOB_FEATURES, WIDTH)
        self.machines = nn.Linear(sizes.MACHINE_FEATURES, WIDTH)
        # Operations are most of the work, so only the first layer reads them.
        self.layers = nn.Sequential(*(Layer(layer == 0) for layer in range(LAYERS)))
        self.score = nn.Sequential(
            nn.Linear(2 * WIDTH + sizes.PAIR_FEATURES, 2 * WIDTH),
            nn.ReLU(),
            nn.Linear(2 * WIDTH, WIDTH),
            nn.ReLU(),
            nn.Linear(WIDTH, 1),
        )

    def forward(self, graphs: Sequence[DecisionGraph]) -> Tensor:
        """For each graph, job and machine, the logarithm of the chance that this pair is next."""
        graph = DecisionGraph(*(torch.from_numpy(padded(part)) for part in zip(*graphs, strict=True)))
        graph = self.layers(
            graph._replace(
                operations=self.operations(graph.operations),
                jobs=self.jobs(graph.jobs),
                machines=self.machines(graph.machines),
            )
        )
        row, job, machine = pairs = graph.is_pair.nonzero(as_tuple=True)
        joint = torch.cat((graph.jobs[row, job], graph.machines[row, machine], graph.pairs[pairs]), dim=1)
        scores = torch.full(graph.is_pair.shape, ABSENT).index_put(pairs, self.score(joint)[:, 0])
        return scores.flatten(1).log_softmax(dim=1).view_as(scores)

    def preferences(self, graph: DecisionGraph) -> np.ndarray:
        with torch.inference_mode():
            return self([graph])[0].numpy()

    @classmethod
    def of(cls, stored: Stored) -> "Network":
        network = cls()
        own = network.state_dict()
        arrays = stored.require({f"network.{name}": tensor.shape for name, tensor in own.items()})
        network.load_state_dict({name: torch.tensor(arrays[f"network.{name}"]) for name in own})
        return network
