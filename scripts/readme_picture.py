"""Records a lock-on in the window as docs/lock-on.gif. With no screen, run it under xvfb-run."""

from pathlib import Path

from PIL import Image
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

import embouchure as em
from embouchure.files.settings import UserSettings
from embouchure.gui import theme
from embouchure.gui.window import Window

FRAMES, FRAME_MS = 44, 90


def wait(milliseconds: int) -> None:
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def picture(window: Window) -> Image.Image:
    """Without the status line, which would say that nothing is heard."""
    image = window.grab().toImage().convertToFormat(QImage.Format.Format_RGB888)
    size = (image.width(), image.height())
    whole = Image.frombytes("RGB", size, bytes(image.bits()), "raw", "RGB", image.bytesPerLine())
    return whole.crop((0, 0, size[0], window.status.y()))


def main() -> None:
    theme.apply(QApplication([]))
    with em.Session(settings={"observer.noise": 0.04}, device="none", midi="none") as session:
        window = Window(session, UserSettings())
        window.show()
        session.press(60)
        wait(1000)
        window.knock()
        while not window.observer.watch.latest:
            wait(20)
        wait(150)
        frames = []
        for _ in range(FRAMES):
            frames.append(picture(window))
            wait(FRAME_MS // 2)
    palette = frames[0].quantize(96, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    path = Path(__file__).parents[1] / "docs" / "lock-on.gif"
    first.save(path, save_all=True, append_images=rest, duration=FRAME_MS, loop=0, optimize=True)
    print(f"Wrote {path.name}: {path.stat().st_size / 1e6:.2f} MB.")


if __name__ == "__main__":
    main()
