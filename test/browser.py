"""A real browser that reaches nothing but this computer, and a `las-sdt watch` for it to show."""

import re
import select
import shutil
import signal
import threading
import time
from contextlib import contextmanager

from driving import Running

PATIENCE = 60


def lack_of_browser():
    import importlib.util

    lacking = [each for each in ("chromium", "chromedriver") if not shutil.which(each)]
    lacking += ["selenium"] * (importlib.util.find_spec("selenium") is None)
    return f"not installed: {', '.join(lacking)}" if lacking else ""


def chromium():
    from selenium import webdriver
    from selenium.webdriver.chrome.service import Service

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in ("headless", "no-sandbox", "disable-gpu", "disable-component-update"):
        options.add_argument(f"--{flag}")
    options.add_argument("--no-proxy-server")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    return webdriver.Chrome(options=options, service=Service(shutil.which("chromedriver")))


def resize(browser, width, height):
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": width < 600}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


def until(condition):
    """What it gives, once that is true."""
    end = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < end
        select.select([], [], [], 0.02)
    return found


class Watch(Running):
    def __init__(self, *arguments, port=0):
        super().__init__("watch", f"--listen=127.0.0.1:{port}", *arguments)
        assert select.select([self.stdout], [], [], PATIENCE)[0]
        found = re.search(r"http://\S+:(\d+)/", self.stdout.readline().decode())
        assert found, self.stderr.read()
        self.url, self.port = found[0], int(found[1])

    def stop(self, how=signal.SIGINT):
        """What it has printed."""
        self.send_signal(how)
        assert self.wait(PATIENCE) == 0, self.stderr.read()
        return (self.stdout.read() + self.stderr.read()).decode()


@contextmanager
def talking(tag):
    """The tag of a pseudo-terminal talks meanwhile. Gives a lock that holds it still."""
    is_over, lock = threading.Event(), threading.Lock()

    def talk():
        while not is_over.wait(0.002):
            with lock:
                tag.tick(time.monotonic())

    thread = threading.Thread(target=talk)
    thread.start()
    try:
        yield lock
    finally:
        is_over.set()
        thread.join()
        tag.pull_out()
