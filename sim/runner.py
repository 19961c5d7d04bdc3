"""Runs the testbench on a compiled core: python -m lutsmith.sim.runner, in a job's folder.

cocotb's runner returns normally when tests fail, so the caller goes by the results alone.
"""

import json
from pathlib import Path

from cocotb_tools.runner import get_runner


def main() -> None:
    job = json.loads(Path("job.json").read_text())
    get_runner(job["simulator"]).test(
        test_module="lutsmith.sim.testbench",
        hdl_toplevel=job["core"]["top"],
        hdl_toplevel_lang="verilog",
        build_dir=Path("build").absolute(),
        test_dir=Path("rtl").absolute(),  # where $readmemh looks
        results_xml=str(Path("results.xml").absolute()),
        extra_env={"LUTSMITH_JOB": str(Path("job.json").absolute())},
        seed=job["seed"] % 2**31,
        waves=job["waves"],
    )


if __name__ == "__main__":
    main()
