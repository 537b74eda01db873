"""Names a song whoever plays it.

The public names are those in `__all__`. Every other module is internal and may change.
"""

from samesong.errors import AudioError, LibraryError, ManifestError, SamesongError, UsageError
from samesong.library import Library, predict
from samesong.results import IndexReport, LibraryInfo, Match, Problem, Progress, Result, Track

__version__ = "0.1.0"

__all__ = [
    "AudioError",
    "IndexReport",
    "Library",
    "LibraryError",
    "LibraryInfo",
    "ManifestError",
    "Match",
    "Problem",
    "Progress",
    "Result",
    "SamesongError",
    "Track",
    "UsageError",
    "__version__",
    "predict",
]
