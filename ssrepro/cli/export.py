"""`ssrepro export`."""

from pathlib import Path

import click

from ssrepro.cli.saving import save
from ssrepro.cli.terminal import PATH, folders, say
from ssrepro.model.errors import InputError


@click.command()
@folders
@click.option(
    "--out", type=PATH, required=True, metavar="FOLDER", help="Where to write one subfolder per method."
)
def export(dirs: tuple[Path, ...], out: Path) -> None:
    """Write the runs on BBOB in COCO's format, for cocopp.

    The evaluation counts include an annealer's starting points and calibration.

    \b
    Example:
      ssrepro export results/bbob --out exdata
    """
    from ssrepro.analysis.study import gather, shortfalls
    from ssrepro.render import coco
    from ssrepro.store.read import holds_results

    studies = gather(dirs)
    exported = coco.folders(studies, lambda name: _indexes(out / name, coco.SIGNATURE))
    if any(map(holds_results, [out, out.parent])) and not out.name.startswith(("_", ".")):
        raise InputError(f"{out} would stop pandas from reading the results there. Choose another --out.")
    kinds = "*.info", "data_f*/bbobexp_f*dat"
    earlier = [path for name in exported for kind in kinds for path in (out / name).glob(kind)]
    for note in shortfalls(studies):
        say(note)
    for name, files in exported.items():
        for file, text in files.items():
            save(out / name / file, text.encode())
        say(f"Wrote {out / name}")
    for path in set(earlier) - {out / name / file for name, files in exported.items() for file in files}:
        path.unlink()


def _indexes(folder: Path, signature: str) -> list[str]:
    """The .info files of an earlier export. COCO's logger uses the same names, and its data must stay."""
    indexes = [path.read_text("latin-1") for path in folder.glob("*.info")]
    if any(signature not in text for text in indexes) or (not indexes and any(folder.glob("data_f*/*dat"))):
        raise InputError(f"{folder} holds COCO data that ssrepro did not write. Choose another --out.")
    return indexes
