"""A program written for an earlier release still runs. The assertions are the program's own."""

import pytest
import script_for_0_1 as script


@pytest.mark.parametrize("step", script.STEPS, ids=lambda step: step.__name__)
def test_a_program_written_for_release_0_1(step):
    script.write_the_inputs()
    step()
