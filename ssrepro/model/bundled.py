"""Where things are. What we ship is inside a wheel, or at the top of a checkout."""

from pathlib import Path

RESULTS = Path("results")
PACKAGE = Path(__file__).parents[1]
DATA = PACKAGE / "data"
_TOP = DATA if (DATA / "experiments").is_dir() else PACKAGE.parent
EXPERIMENTS = _TOP / "experiments"
BASELINE = _TOP / RESULTS / "reference"


def experiments() -> dict[str, Path]:
    return {path.stem: path for path in sorted(EXPERIMENTS.glob("*.yaml"))}
