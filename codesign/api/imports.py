"""The verb that turns another program's vehicle into a problem file."""

import os
from dataclasses import dataclass
from pathlib import Path

from codesign.api.arguments import Place
from codesign.errors import InputError
from codesign.files.write import Output
from codesign.vecto.job import Job


@dataclass(frozen=True)
class ImportedJob:
    """What became of a VECTO job.

    Attributes:
        file: The problem file.
        other_files: Those written beside it, such as a battery's cell file.
        mode: ``declaration`` or ``engineering``.
        powertrain: ``engine-only``, ``hybrid`` or ``electric``.
        cycles: The job's cycles that were found. The first is the problem's route.
        to_give: By key, what the job leaves open and what stands in for it.
        not_used: What the job holds and the problem does not.
    """

    file: Path
    other_files: list[Path]
    mode: str
    powertrain: str
    cycles: list[Path]
    to_give: dict[str, str]
    not_used: list[str]


def import_vecto(job: Place, out: Place | None = None) -> ImportedJob:
    """Write a problem file from a job of VECTO, the EU's certification simulator.

    The problem names the job's maps and cycles where they stand, and has VECTO's air and tyres whatever the climate.

    Args:
        job: A ``.vecto`` file, with the files that it names.
        out: The new file, or a folder to hold one that is named after the job. By default, the working folder.

    Returns:
        An ``ImportedJob``, whose ``to_give`` and ``not_used`` also head the file as comments.

    Raises:
        InputError: A file is missing or at fault, its powertrain is not modelled, or a file to write exists already.

    Example:
        >>> import codesign
        >>> imported = codesign.import_vecto("Tractor.vecto", "tractor.toml")  # doctest: +SKIP
        >>> codesign.simulate(imported.file, {"vehicle.mass_kg": 33900})  # doctest: +SKIP
    """
    place = Path(out or ".")
    path = place if place.suffix and not os.path.isdir(place) else place / f"{Path(job).stem}.toml"
    read = Job(Path(job), path)
    draft = read.draft
    texts = {**draft.beside, path: draft.text()}  # the problem comes last, so that it never lacks a file
    for file in texts:
        if os.path.lexists(file):
            raise InputError(f"{file}: this file exists already.\nMove it away, or choose another name with --out.")
    output = Output(path.parent)
    for file, text in texts.items():
        output.write(file.name, text)
    return ImportedJob(
        file=path,
        other_files=list(draft.beside),
        mode="declaration" if read.is_declared else "engineering",
        powertrain=read.powertrain,
        cycles=read.cycles,
        to_give=draft.to_give,
        not_used=draft.not_used,
    )
