"""`celcli batch`."""

import time
import uuid
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from celcli.analysis.verdict.verdict import DOUBTFUL, GOOD, NONE
from celcli.config.given import ConfigText, GivenConfig
from celcli.config.several import split_configs
from celcli.data import Data, Dataset, datasets, files_among
from celcli.data.given import names_datasets
from celcli.errors import CelcliError, did_you_mean
from celcli.integrate.evidence import checked_precision
from celcli.jobs.common.listener import SILENT, Listener
from celcli.jobs.common.options import Options, Overrides, sample_overrides
from celcli.survey.catalogue import entry_in_folder, write_csv
from celcli.survey.folder import FAILED, UNCONVERGED, check_catalogue_path, make_batch_folder, result_names
from celcli.survey.job import KINDS, plan_jobs
from celcli.survey.pools import Pool, dask_pool, local_pool
from celcli.survey.targets import find_targets, read_shard
from celcli.survey.task import Run, Task, plan_tasks

_FAILURES_LISTED = 20


def batch(
    job: str,
    *inputs: GivenConfig | Data,
    output: str | Path,
    jobs: int | None = None,
    per_file: bool = False,
    timeout: float | None = None,
    scheduler: str | None = None,
    shard: str | None = None,
    steps: int | None = None,
    walkers: int | None = None,
    ess: int | None = None,
    sho: int | None = None,
    precision: float | None = None,
    overrides: Overrides = (),
    seed: int | None = None,
    overwrite: bool = False,
    listener: Listener = SILENT,
) -> dict[str, Any]:
    """Run "fit", "sample", "limits", "bic" or "evidence" on every star, and do only what the folder `output` lacks.

    Args: `job` is one of those, and `inputs` are configs, as for `bic`, and targets: files, folders, manifests and
        data in memory, where a dictionary of them names each star.
        `jobs` stars run at once, for at most `timeout` seconds each, here or on the Dask `scheduler`. `per_file` makes
        each file a star, and `shard`, as in "2/8", does a part of them. The others are as for those jobs.
    Returns: what `--json` prints. A star that fails raises nothing: the catalogue at "summary" gives its cause.
    """
    started, folder = time.monotonic(), Path(output)
    sampling = sample_overrides(steps, walkers, ess)
    _check_options(job, bool(sampling), sho, precision, jobs, timeout)
    option = checked_precision(precision) if job == "evidence" else sho
    shard_numbers = read_shard(shard)
    configs, given = _split(inputs)
    changes = Options(overrides=overrides, seed=seed).changes(*sampling)
    targets = find_targets(given, folder, per_file, listener)
    run = Run(uuid.uuid4().hex, str(Path.cwd()), folder, overwrite, timeout)
    tasks = list(plan_tasks(run, plan_jobs(job, configs, changes, option, targets), targets, shard_numbers))
    catalogue = folder / ("summary.csv" if shard is None else "summary.{}-of-{}.csv".format(*shard_numbers))
    missing = [task for task in tasks if overwrite or not task.is_finished()]

    try:
        with dask_pool(run, jobs, scheduler, listener) if scheduler else local_pool(run, jobs) as pool:
            make_batch_folder(folder)
            check_catalogue_path(
                catalogue, [*(config.name for config in configs), *files_among([one for _, one in given])], overwrite
            )
            catalogue.unlink(missing_ok=True)  # it is about to be out of date
            failed = _work_through(missing, len(tasks), pool, listener)
    except KeyboardInterrupt:
        listener.note(f"{folder} holds the work so far; the same command goes on from there")
        raise

    counts = {"done": len(missing) - failed, "skipped": len(tasks) - len(missing), "failed": failed}
    if shard is None and (others := len(result_names(folder) - {task.result_name for task in tasks})):
        listener.note(f"{folder} holds {others} more from other runs; 'celcli summary {folder}' lists those too")
    found = _write_catalogue(catalogue, tasks, listener)
    return counts | {"summary": str(catalogue), **found, "seconds": time.monotonic() - started}


def _check_options(
    job: str, is_sampling: bool, sho: int | None, precision: float | None, jobs: int | None, timeout: float | None
) -> None:
    if job not in KINDS:
        raise CelcliError(f"{job!r} is not a job. {did_you_mean(job, KINDS)}A batch does: {', '.join(KINDS)}.")
    if is_sampling and job != "sample":
        raise CelcliError(f"--ess, --steps and --walkers are for 'batch sample'. Leave them out of 'batch {job}'.")
    if sho is not None and job != "bic":
        raise CelcliError(f"--sho is for 'batch bic'. Leave it out of 'batch {job}'.")
    if precision is not None and job != "evidence":
        raise CelcliError(f"--precision is for 'batch evidence'. Leave it out of 'batch {job}'.")
    if sho is not None:
        from celcli.analysis.compare.families import check_oscillators

        check_oscillators(sho)
    for name, value in {"--jobs": jobs, "--timeout": timeout}.items():
        if value is not None and not value > 0:
            raise CelcliError(f"{name} is {value}, but must be above 0.")


def _split(inputs: Sequence[GivenConfig | Data]) -> tuple[list[ConfigText], list[tuple[str, Dataset]]]:
    """Part the inputs into configs and data. Each of the data comes with its star's name, if a dictionary gives one."""
    configs, targets = split_configs(inputs)
    if not configs:
        raise CelcliError("no config was given. Name one that ends in .yaml or .yml; 'celcli init' writes one.")
    given = [("", one) for one in datasets([x for x in targets if not names_datasets(x)])]
    given += [(star, one) for x in filter(names_datasets, targets) for star in x for one in datasets([x[star]])]
    if not given:
        raise CelcliError("no targets were given. Name light-curve files, folders of them, or a manifest.")
    return configs, given


def _work_through(missing: list[Task], total: int, pool: Pool, listener: Listener) -> int:
    """Run the missing tasks, and return how many failed."""
    # All are marked first, so that whenever the run is killed, no older result passes for current.
    for task in missing:
        task.record().save(task.result)
    failed, skipped = 0, total - len(missing)
    listener.progress("working", skipped, total, "stars")
    for done, (task, failure) in enumerate(pool.outcomes(missing), skipped + 1):
        if failure:
            task.fail(failure)
            failed += 1
        listener.progress("working", done, total, f"stars, {failed} failed" if failed else "stars")
    return failed


def _write_catalogue(path: Path, tasks: list[Task], listener: Listener) -> dict[str, Any]:
    """Write the catalogue, and return what the report says of its rows."""
    counts: Counter[str] = Counter()
    failures: list[dict[str, str]] = []
    of_all: list[str] = []

    def rows() -> Iterator[dict[str, Any]]:
        for done, task in enumerate(tasks):
            listener.progress("cataloguing", done, len(tasks), "results")
            row, _, general, *_ = entry_in_folder(task.result, task.result_name)
            if general and not of_all:
                of_all.append(f"{general} (these figures are for {row['target']})")
            counts[row["status"]] += 1
            counts[verdict := row.get("verdict", GOOD)] += "verdict" in row
            counts["unjudged"] += "starts" in row and "verdict" not in row
            counts["warned"] += verdict == GOOD and bool(row.get("warnings"))  # the others' verdicts speak for them
            if row["status"] == FAILED and len(failures) < _FAILURES_LISTED:
                failures.append({"target": row["target"], "cause": row["cause"]})
            yield row

    write_csv(path, rows())
    remarks = {
        UNCONVERGED: "did not converge; the same command with a higher --set sample.max_steps goes on",
        "warned": f"came with warnings; see that column of {path}",
    }
    warnings = [f"{counts[key]} of {len(tasks)} {remark}" for key, remark in remarks.items() if counts[key]] + of_all
    if counts["unjudged"]:
        listener.note(f"{counts['unjudged']} results are older than verdicts; --overwrite fits and judges them afresh")
    verdicts = {word: counts[word] for word in (GOOD, DOUBTFUL, NONE)}
    return {"unconverged": counts[UNCONVERGED], "verdicts": verdicts, "failures": failures, "warnings": warnings}
