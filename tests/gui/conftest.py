import os
import shutil
import subprocess

import pytest


@pytest.fixture(scope="session", autouse=True)
def display(request):
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    # Qt ends the process if its screen goes first, so the screen ends itself after its last client.
    arguments = "Xvfb -displayfd 1 -screen 0 1280x720x24 -nolisten tcp -terminate"
    screen = subprocess.Popen(
        arguments.split(), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    os.environ |= {"DISPLAY": f":{screen.stdout.readline().strip()}", "QT_QPA_PLATFORM": "xcb"}
    request.getfixturevalue("qapp")


@pytest.fixture
def window(qtbot, qapp):
    import embouchure as em
    from embouchure.files.settings import UserSettings
    from embouchure.gui import theme
    from embouchure.gui.window import Window

    theme.apply(qapp)
    with em.Session(device="none", midi="none") as session:
        shown = Window(session, UserSettings())
        shown.show()
        qtbot.waitExposed(shown)
        yield shown
        shown.close()
        shown.deleteLater()
