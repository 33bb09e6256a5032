"""Stamps the commit into wheels and source archives, so that records can name it."""

import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CommitHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.folder = tempfile.TemporaryDirectory()
        if version == "editable" or not Path(self.root, ".git").exists():
            return
        try:
            commit = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=self.root)
        except (OSError, subprocess.CalledProcessError):
            return
        stamp = Path(self.folder.name, "COMMIT")
        stamp.write_bytes(commit)
        build_data["force_include"][str(stamp)] = "hsdla/COMMIT"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.folder.cleanup()
