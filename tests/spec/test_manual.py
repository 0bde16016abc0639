import re
from pathlib import Path

import pytest

from kslib.running.evaluation import try_model
from kslib.spec.loading import load_spec
from kslib.spec.models import Spec

MANUAL = (Path(__file__).parents[2] / "docs" / "spec.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("example", re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL), ids=lambda _: "")
def test_each_example_loads_and_is_safe_at_its_median(example, tmp_path):
    (tmp_path / "example.yaml").write_text(example, encoding="utf-8")
    assert try_model(load_spec(tmp_path / "example.yaml"))["g"] > 0


def test_every_top_level_key_is_listed():
    assert [key for key in Spec.model_fields if f"| `{key}` |" not in MANUAL] == []
