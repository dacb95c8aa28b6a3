"""sobolith job-script"""

from sobolith.cli import options


def job_script(study: options.StudyArgument) -> None:
    """Show the script that a study would submit to its queue."""
    from sobolith.study.study_file import read_study
    from surrogates.simulators.queues.job_script import job_script as script_of
    from surrogates.simulators.queues.scheduler import protocol_of, tls_arguments

    settings = read_study(study).cluster
    if settings is None or not settings.system:
        raise ValueError(f'{study.name} names no queue. Add [cluster] with system = "slurm", "pbs" or "sge".')
    protocol = protocol_of(settings)
    credentials = tls_arguments(settings.folder / "credentials-XXXX") if protocol == "tls" else []
    print(script_of(settings, f"{protocol}://SCHEDULER:PORT", "job1", credentials))
