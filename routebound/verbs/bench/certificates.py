"""A batch's certificates: one for each instance, which is made if it is not there, and is always verified."""

import json
import tempfile
from pathlib import Path
from typing import Any
from urllib.parse import quote

from routebound.instances.text.files import FilePath, naming
from routebound.instances.text.writing import require_writable, write_text
from routebound.instances.values.errors import InputError
from routebound.models.deadline import Deadline
from routebound.verbs.bench.tasks import Case, Record, Task, perform

CERTIFICATE = "certificate"  # the key of a task that has one or asks for one, and of a record that brings a new one


class Certificates:
    """`path` is a folder. For a single instance, it may also be a file whose name ends in .json."""

    def __init__(self, path: FilePath, names: list[str]) -> None:
        place = Path(path)
        self._files = {name: place / f"{quote(name, safe=' ()')}.certificate.json" for name in names}
        if place.is_file() or (place.suffix.lower() == ".json" and not place.is_dir()):
            if len(names) > 1:
                raise InputError(f"{path}: each instance has a certificate of its own, so name a folder")
            self._files = {names[0]: place}
        else:
            with naming(place):
                place.mkdir(parents=True, exist_ok=True)
        for file in self._files.values():
            if not file.exists():
                require_writable(file)

    def task_for(self, name: str, settings: dict[str, Any]) -> Task:
        """It carries the content, since a cluster's workers do not see the file."""
        from routebound.run.verification import load_certificate

        file = self._files[name]
        content = load_certificate(file) if file.exists() else None
        return Task(name, "bound", {CERTIFICATE: content}, 0, settings, is_for_bound=True, certificate=str(file))

    def keep(self, name: str, record: Record) -> None:
        if CERTIFICATE in record:
            write_text(self._files[name], record[CERTIFICATE])


def perform_or_verify(job: tuple[Task, Case]) -> Record:
    task, case = job
    if task.certificate is None:
        return perform(job)
    from routebound.methods.quoting import verified_result
    from routebound.verbs.solve import solve

    assert not callable(task.how)
    certificate, new = task.how[CERTIFICATE], {}
    if certificate is None:
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "certificate.json")
            solve(case.source, **task.settings, certificate=file)
            new[CERTIFICATE] = file.read_text(encoding="utf-8")
        certificate = json.loads(new[CERTIFICATE])
    elif case.model is not None:
        raise InputError("a certificate does not hold for a model")
    return verified_result(Deadline(), case.instance, None, task.certificate, certificate).to_dict() | new
