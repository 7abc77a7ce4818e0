"""Running a command under Hydra, once or as a sweep."""

from __future__ import annotations

import argparse
import gc
import importlib
import os
import re
import sys
import warnings
from pathlib import Path
from typing import Any
from unittest import mock

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from scain_torch.cli.arguments import CONF, hydra_arguments, is_sweep, unshield
from scain_torch.cli.commands import COMMANDS
from scain_torch.cli.job import Job
from scain_torch.cli.settings import read_settings, register_schemas
from scain_torch.errors import ScainError, quoted, warn_on_stderr


def launch(name: str, arguments: list[str]) -> None:
    argv, environment, thresholds = sys.argv, dict(os.environ), gc.get_threshold()
    try:
        sys.argv = ["scain", *hydra_arguments(name, arguments)]
        os.environ["HYDRA_FULL_ERROR"] = "1"  # So that Hydra raises, and prints no traceback.
        register_schemas(arguments)
        failures: list[Exception] = []

        def run_once(config: DictConfig) -> None:
            # Hydra would announce which job failed, and that only helps in a sweep.
            try:
                run_job(config)
            except Exception as error:
                failures.append(error)

        task = run_job if is_sweep(arguments) else run_once
        # From Python 3.14, argparse checks help at once, and one of Hydra 1.3's is no string.
        with mock.patch.object(argparse.ArgumentParser, "_check_help", create=True):
            hydra.main(str(CONF), "config", version_base="1.3")(task)()
        if failures:
            raise failures[0]
    except (HydraException, OmegaConfBaseException) as error:
        raise ScainError(_one_line(error, name)) from None
    finally:
        gc.unfreeze()
        gc.set_threshold(*thresholds)
        sys.argv = argv
        for key in ("HYDRA_FULL_ERROR", "SCAIN_SWEEP_DIR"):
            os.environ.pop(key, None)
        os.environ.update(environment)


def run_job(config: DictConfig) -> None:
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn_on_stderr(str(message))
        job = _job(config)
        module, _, function = COMMANDS[job.settings.command].function.partition(".")
        getattr(importlib.import_module(f"scain_torch.cli.{module}"), function)(job)


def _job(config: DictConfig) -> Job:
    settings, state = read_settings(config), HydraConfig.get()
    # Unresolved, as the folder's name is the user's text.
    runtime: Any = OmegaConf.to_container(state.runtime, resolve=False)
    folder = Path(runtime["output_dir"])
    return Job(
        settings,
        given=frozenset(override.partition("=")[0] for override in state.overrides.task),
        sweeping=state.mode == RunMode.MULTIRUN,
        folder=None if folder == Path.cwd() else folder,
        threads=_threads(state.launcher) if settings.threads is None else settings.threads,
    )


def _threads(launcher: DictConfig) -> int | None:
    """A job's share of the cores, if the launcher runs several at once."""
    if "cpus_per_task" in launcher:
        return int(launcher.cpus_per_task or 1)
    if "n_jobs" in launcher:
        from joblib import cpu_count

        cores = cpu_count()
        jobs = launcher.n_jobs if launcher.n_jobs > 0 else cores + 1 + launcher.n_jobs
        return max(1, int(cores // max(jobs, 1)))
    return None


def _one_line(error: Exception, name: str) -> str:
    first = unshield(str(error)).strip().splitlines()[0]
    if isinstance(error, MissingConfigException) and error.options:
        group, _, choice = unshield(error.missing_cfg_file or "").rpartition("/")
        choices = ", ".join(option for option in error.options if not option.startswith("_"))
        return f"{group} {quoted(choice)} is unknown; choose from {choices}"
    if unknown := re.match(r"Could not override '(.*)'", first):
        return f"there is no setting {quoted(unknown[1])}; scain {name} --cfg job lists them"
    if first.startswith("Ambiguous value"):
        return f"{first}; add -m to sweep over several values"
    cause = unshield(str(error.__cause__ or "")).strip().splitlines()
    return f"{first}: {cause[0]}" if cause else f"{first}; see scain {name} --help"
