"""What the window remembers from one run to the next."""

import tomllib
from dataclasses import asdict, dataclass, field
from pathlib import Path

from embouchure import limits
from embouchure.errors import EmbouchureError, warn
from embouchure.files.output import write_text
from embouchure.files.text import read_text

FORMAT = 1


@dataclass
class UserSettings:
    """An empty name or a zero means the default."""

    device: str = ""
    take_folder: str = ""
    depth: str = "24"
    keep: bool = False
    rate: int = 0
    block: int = 0
    geometry: str = ""
    recent: list[str] = field(default_factory=list)


def settings_path() -> Path:
    from platformdirs import user_config_path

    return user_config_path("embouchure") / "settings.toml"


def _stored() -> dict[str, object]:
    path = settings_path()
    try:
        return tomllib.loads(read_text(path, limits.PRESET_BYTES)) if path.exists() else {}
    except (ValueError, OSError) as error:
        warn(f"The settings in {path} cannot be read, so the defaults are used: {error}")
        return {}


def load_settings() -> UserSettings:
    stored, settings = _stored(), UserSettings()
    for name, default in asdict(settings).items():
        if type(stored.get(name)) is type(default):
            setattr(settings, name, stored[name])
    settings.recent = [str(name) for name in settings.recent]
    return settings


def save_settings(settings: UserSettings) -> None:
    """Keys that this version does not know are kept."""
    import tomli_w

    document = {"format": FORMAT, **_stored(), **asdict(settings)}
    try:
        settings_path().parent.mkdir(parents=True, exist_ok=True)
        write_text(settings_path(), tomli_w.dumps(document))
    except (OSError, EmbouchureError, UnicodeError) as error:
        warn(f"The settings could not be saved: {error}")
