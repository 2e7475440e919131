"""What every study command does around its study: load, show progress, write the files, print and exit."""

import gc
import re
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from netdispatch.cli import INTERRUPTED, NOT_FEASIBLE
from netdispatch.model.errors import bad_input


@dataclass
class Study:
    kind: str
    source: str
    settings: list[str] | None
    out: Path | None
    no_report: bool
    as_json: bool
    method: str | None = None
    reads: Path | None = None  # an input that the report must not replace
    folder: Path | None = field(default=None, init=False)

    def _load(self) -> Any:
        from netdispatch.io.scenario import read_scenario
        from netdispatch.io.scenario_file import parse_overrides

        overrides = parse_overrides(self.settings or []) | ({"method.name": self.method} if self.method else {})
        return read_scenario(self.source, overrides, priced=self.kind != "losses")

    def _choose_folder(self, name: str) -> Path:
        from netdispatch.io.output import written_by_us
        from netdispatch.report.write import require_writable

        folder = self.out or Path("reports", re.sub(r"[^\w.-]+", "-", name).strip(".-") or "study")
        inputs = [Path(self.source), *([self.reads, self.reads / "result.json"] if self.reads else [])]
        if replaced := {path.resolve() for path in inputs} & {
            (folder / file).resolve() for file in written_by_us(folder)
        }:
            if self.out:
                raise bad_input(replaced.pop(), "", "the report would replace this input", "Choose another --out.")
            folder /= self.kind
        require_writable(folder, self.kind)
        return folder

    def run(self, study: Callable[[Any, Any], Any]) -> None:
        from netdispatch.cli import terminal

        # Importing the libraries makes a million long-lived objects, which the collector would walk again and again.
        gc.set_threshold(200_000)
        page = None
        try:
            with terminal.progress() as listener, redirect_stdout(sys.stderr):  # a user's optimiser may print
                listener.say(f"reading {self.source}")
                scenario = self._load()
                self.folder = None if self.no_report else self._choose_folder(scenario.name)
                record = study(scenario, listener)
                if self.folder:
                    from netdispatch.report.write import write_report

                    listener.say("writing the report")
                    page = write_report(record, self.folder)
        except KeyboardInterrupt:
            kept = " The finished runs are kept; the same command resumes." * (
                self.kind == "compare" and bool(self.folder)
            )
            print(f"Interrupted.{kept}", file=sys.stderr)
            sys.exit(INTERRUPTED)
        if self.as_json:
            print(record.to_json())
        terminal.show(record, page, brief=self.as_json)
        gc.freeze()  # nor need it walk them on the way out
        sys.exit(0 if getattr(record, "status", "feasible") == "feasible" else NOT_FEASIBLE)
