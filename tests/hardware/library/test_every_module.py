"""What holds for every module of hdl_templates/lib/."""

from importlib import import_module
from pathlib import Path

import pytest

from lutsmith.hardware.library import module_names
from tests.hardware.library.harness import write_sources
from tests.support import assert_linters_are_silent, needs


def test_every_module_has_a_test_of_its_own():
    files = Path(__file__).parent.glob("test_*.py")
    loaded = [import_module(f"tests.hardware.library.{path.stem}") for path in files]
    tests = [test for file in loaded for name, test in vars(file).items() if name[:5] == "test_"]
    assert module_names() - {getattr(test, "library_module", None) for test in tests} == set()


@needs("iverilog")
@pytest.mark.parametrize("module", sorted(module_names()))
def test_a_module_passes_the_linters_with_its_default_parameters(module, tmp_path):
    assert_linters_are_silent([path.name for path in write_sources(tmp_path, module)], tmp_path)
