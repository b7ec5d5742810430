import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import safetensors.numpy

import gprules
from gprules.errors import InputError
from gprules.learned import weights
from gprules.learned.crew_decoder.scheduler import load_decoder

SHOP = gprules.generate("J4M3F6")[0]
USES = {"il": "ilcpea", "bc": "bcxcp", "dqn": "dqn"}
every_model = pytest.mark.parametrize("model", USES)


def use(model, path):
    return gprules.solve(SHOP, USES[model], iterations=1, weights=path)


def test_the_shipped_files_are_small_and_say_how_they_were_made():
    assert sum(path.stat().st_size for path in weights.SHIPPED.iterdir()) < 5e6
    for model in USES:
        document = weights.load_model(model).document
        assert document["version"] == (2 if model == "dqn" else 1)
        assert {"workshop", "seed", "shops", "epochs"} <= document["recipe"].keys()


@every_model
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: b"", "not a whole safetensors file"),
        (lambda data: data[: len(data) // 2], "not a whole safetensors file"),
        (lambda data: b"PK\x03\x04" + data, "not a whole safetensors file"),
        (lambda data: data[:-2] + bytes([data[-2] ^ 1]) + data[-1:], "checksum"),
        (lambda data: re.sub(rb'(version\\": )\d', rb"\g<1>9", data), "version 9 is newer"),
        (lambda data: safetensors.numpy.save({"a": np.zeros(2)}), "not a model file"),
    ],
)
def test_a_damaged_file_is_named(model, damage, message, tmp_path):
    path = tmp_path / "damaged.safetensors"
    path.write_bytes(damage((weights.SHIPPED / f"{model}.safetensors").read_bytes()))
    with pytest.raises(InputError, match=rf"damaged\.safetensors: .*{message}"):
        use(model, path)


@every_model
@pytest.mark.parametrize(
    ("change", "message"),
    [(lambda array: array[:1], "shape"), (lambda array: array * np.nan, "not finite"), (None, "lacks")],
)
def test_weights_that_do_not_fit_are_named(model, change, message, tmp_path):
    stored, path = weights.load_model(model), tmp_path / "other.safetensors"
    name = min(name for name in stored.arrays if name.startswith("network"))
    array = stored.arrays.pop(name)
    arrays = stored.arrays | ({name: change(array)} if change else {})
    weights.save(path, "model", model, arrays, settings=stored.document["settings"])
    with pytest.raises(InputError, match=rf"other\.safetensors: .*{message}"):
        use(model, path)


def test_another_models_file_and_a_missing_one_are_named():
    with pytest.raises(InputError, match="holds the model 'il', and 'dqn' is needed"):
        use("dqn", weights.SHIPPED / "il.safetensors")
    with pytest.raises(InputError, match="no such file"):
        use("bc", "absent.safetensors")
    with pytest.raises(InputError, match="name of a file"):
        use("il", 3)


def test_files_of_format_1_still_open(tmp_path):
    folder = Path(__file__).parent
    assert load_decoder(folder / "il_v1.safetensors").weights.shape == (12, 16)
    shutil.copy(folder / "il_v1.checkpoint.safetensors", tmp_path / "il.checkpoint.safetensors")
    sizes = {"workshop": "J5M3F6", "shops": 2, "epochs": 3}
    training = gprules.train("il", tmp_path / "il.safetensors", resume=True, **sizes)
    assert training.history["epoch"].tolist() == [1, 2, 3]


def test_without_torch_only_the_network_and_training_ask_for_the_extra(tmp_path):
    script = """
import sys
sys.modules["torch"] = sys.modules["sklearn"] = None
import gprules
shop = gprules.generate("J4M3F6")[0]
gprules.solve(shop, "dqn")
gprules.solve(shop, "bcxcp", iterations=1, rule="mwkr")
gprules.solve(shop.with_resources(0.5, 1), "ilcpea", iterations=1, population=9, cp=False)
for call in (lambda: gprules.solve(shop, "bc"), lambda: gprules.train("il", sys.argv[1])):
    try:
        call()
    except gprules.GprulesError as error:
        print(error)
"""
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "il.safetensors"], text=True)
    assert printed.count("needs torch. Install it: pip install 'gprules[learned]'") == 2
