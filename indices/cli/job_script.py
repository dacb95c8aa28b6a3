"""sobolith job-script"""

from indices.cli import options


def job_script(study: options.StudyArgument) -> None:
    """Show the script that a study would submit to its queue."""
    from indices.study.study_file import read_study
    from surrogates.simulators.execution import cluster

    settings = read_study(study).cluster
    if settings is None or settings.system is None:
        raise ValueError(f'{study.name} names no queue. Add [cluster] with system = "slurm", "pbs" or "sge".')
    print(cluster.job_script(settings))
