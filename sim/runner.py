"""Builds a core and runs the testbench on it: python -m lutsmith.sim.runner, in a job's folder.

cocotb's runner returns normally when tests fail, so the caller judges by the results alone.
"""

import json
from pathlib import Path

from cocotb_tools.runner import get_runner


def main() -> None:
    job = json.loads(Path("job.json").read_text())
    rtl, top = Path("rtl").absolute(), job["core"]["top"]
    runner = get_runner(job["simulator"])
    runner.build(
        sources=sorted(rtl.glob("*.v")),
        hdl_toplevel=top,
        build_dir=Path("build").absolute(),
        build_args=["-Wno-fatal", "--trace-depth", "3"] if job["simulator"] == "verilator" else [],
        always=True,
        timescale=("1ns", "1ps"),
        waves=job["waves"],
    )
    runner.test(
        test_module="lutsmith.sim.testbench",
        hdl_toplevel=top,
        test_dir=rtl,  # where $readmemh looks
        results_xml=str(Path("results.xml").absolute()),
        extra_env={"LUTSMITH_JOB": str(Path("job.json").absolute())},
        seed=job["seed"] % 2**31,
        waves=job["waves"],
    )


if __name__ == "__main__":
    main()
