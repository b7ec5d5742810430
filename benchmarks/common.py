"""What the benchmarks share: the public instances, published tables, and peers in their own environments."""

import argparse
import csv
import subprocess
import time
import venv
from contextlib import AbstractContextManager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import gprules
from gprules.shop.model import Shop

RESULTS = Path("results")
FAMILIES = ("brandimarte", "hurink_edata", "hurink_rdata", "hurink_vdata", "dauzere")


def parser(description: str | None) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description)
    arguments.add_argument("--data", type=Path, default=Path("../shared/data"), help="the public instances")
    return arguments


def on_cpu_time() -> AbstractContextManager[object]:
    """Time limits count this process's own CPU time, so that other work on the machine does not."""
    return patch("gprules._runtime.clock.time", SimpleNamespace(perf_counter=time.process_time))


def published(data: Path, table: str) -> list[dict[str, str]]:
    with (data / "published" / f"{table}.csv").open() as file:
        return list(csv.DictReader(file))


def instance(data: Path, row: dict[str, str]) -> Shop:
    """The shop of one row of a published table."""
    return gprules.read(
        data / "fjsp" / row["family"] / f"{row['name']}.fjs",
        setup_ratio=float(row["setup_ratio"]) if "setup_ratio" in row else None,
        crews=int(row["crews"]) if "crews" in row else None,
    )


def peer_python(requirement: str) -> Path:
    """An interpreter with one peer installed, apart from ours, since peers pin other versions."""
    home = RESULTS / "peers" / requirement
    python = home / "bin" / "python"
    if not (home / "installed").exists():
        venv.create(home, with_pip=True, clear=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", requirement], check=True)
        (home / "installed").touch()
    return python.absolute()
