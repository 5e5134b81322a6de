import time

import pytest

from tspbench.workers.node.allocation import Allocation, job_label, parse_time_left


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("0:07", 7),
        ("59:00", 3540),
        ("2:00:01", 7201),
        ("3-00:01:00", 259260),
        ("UNLIMITED", None),
        ("", None),
    ],
)
def test_slurms_spellings_of_time_are_read(text, seconds):
    assert parse_time_left(text) == seconds


def test_a_job_is_named_as_squeue_names_it():
    task = {"SLURM_JOB_ID": "15", "SLURM_ARRAY_JOB_ID": "12", "SLURM_ARRAY_TASK_ID": "0"}
    assert [job_label(each) for each in ({}, {"SLURM_JOB_ID": "15"}, task)] == [None, "15", "12_0"]


@pytest.mark.heavy
def test_the_end_comes_from_squeue_or_else_from_the_environment(tmp_path):
    job = {"SLURM_JOB_ID": "12", "SLURM_JOB_END_TIME": str(int(time.time()) + 9000), "PATH": str(tmp_path)}
    assert Allocation({}).seconds_left() is None
    assert 8000 < Allocation(job).seconds_left() <= 9000
    (tmp_path / "squeue").write_text("#!/bin/sh\necho '12 1:00:00'; echo '13 0:05'")
    (tmp_path / "squeue").chmod(0o755)
    assert 3000 < Allocation(job).seconds_left() <= 3600
