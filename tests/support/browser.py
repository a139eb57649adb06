"""Headless Chromium, for the tests of the two pages."""
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from selenium import webdriver
from selenium.webdriver.chrome.service import Service

# It would run, and make an element, if it were ever taken for markup.
MARKUP = "</script><img id=planted src=x onerror=alert(1)>"


@contextmanager
def browser(width: int = 1366, height: int = 768) -> Iterator[Any]:
    """Fails if a page has logged an error by the end."""
    options = webdriver.ChromeOptions()
    for flag in ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync",
                 "--disable-background-networking", "--disable-component-update",
                 "--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                 *["--no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument(flag)
    driver = webdriver.Chrome(options=options, service=Service(str(shutil.which("chromedriver"))))
    try:
        driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", {
            "width": width, "height": height, "deviceScaleFactor": 1, "mobile": False})
        yield driver
        errors = [entry for entry in driver.get_log("browser") if entry["source"] != "network"]
        assert not errors, errors
    finally:
        driver.quit()


def text_of(driver: Any, selector: str) -> str:
    return str(driver.execute_script("return document.querySelector(arguments[0]).textContent", selector))


def picture_of(driver: Any, selector: str) -> str:
    return str(driver.execute_script("return document.querySelector(arguments[0]).toDataURL()", selector))
