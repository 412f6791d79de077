"""Firefox and WebKit, as Debian ships them. Playwright can drive only its own builds of these."""

import os
import subprocess
from contextlib import contextmanager

from selenium import webdriver
from selenium.common.exceptions import (
    ElementClickInterceptedException,
    NoSuchElementException,
    StaleElementReferenceException,
    TimeoutException,
)
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from tests.support import program

# A page that is being redrawn or replaced raises these for a moment.
PASSING = (ElementClickInterceptedException, NoSuchElementException, StaleElementReferenceException)


@contextmanager
def firefox():
    options = webdriver.FirefoxOptions()
    options.binary_location = program("firefox-esr", "firefox")
    options.add_argument("-headless")
    with webdriver.Firefox(options, webdriver.FirefoxService(program("geckodriver"))) as driver:
        yield driver


@contextmanager
def _virtual_display():
    command = [program("Xvfb"), "-displayfd", "1", "-screen", "0", "1366x768x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()


@contextmanager
def webkit():
    """WebKitGTK shares its engine with Safari, and has no headless mode."""
    path = program("WebKitWebDriver")
    with _virtual_display() as display:
        environment = os.environ | {"DISPLAY": display, "WEBKIT_DISABLE_COMPOSITING_MODE": "1"}
        service = webdriver.WebKitGTKService(path, env=environment)
        with webdriver.WebKitGTK(service=service) as driver:
            yield driver


class Person:
    """Uses a page by the words on it, and waits for each thing as a person would."""

    def __init__(self, driver):
        self.driver = driver
        driver.set_window_size(1366, 768)

    def wait_for(self, what, outcome):
        waiting = WebDriverWait(self.driver, 40, poll_frequency=0.1, ignored_exceptions=PASSING)
        try:
            return waiting.until(lambda _: outcome())
        except TimeoutException:
            page = self.driver.find_element(By.TAG_NAME, "body").text
            raise AssertionError(f"Waited in vain for {what}. The page says:\n{page}") from None

    def _shown(self, xpath):
        for element in self.driver.find_elements(By.XPATH, xpath):
            if element.is_displayed() and element.is_enabled():
                self.driver.execute_script(
                    "arguments[0].scrollIntoView({block: 'center', behavior: 'instant'})", element
                )
                return element
        raise NoSuchElementException(xpath)

    def click(self, words):
        """Click the first button, link or label that holds these words."""
        kinds = "self::button or self::a or self::label"
        xpath = f'//*[{kinds}][contains(normalize-space(), "{words}")]'

        def clicked():
            self._shown(xpath).click()
            return True

        self.wait_for(words, clicked)

    def field(self, words):
        label = f'//label[contains(normalize-space(), "{words}")]'
        xpath = f"{label}//*[self::input or self::textarea] | //*[@id = {label}/@for]"
        xpath += f' | //input[@aria-label = "{words}"]'
        return self.wait_for(words, lambda: self._shown(xpath))

    def fill(self, words, text):
        field = self.field(words)
        field.clear()
        field.send_keys(text)

    def all_of(self, selector):
        return self.driver.find_elements(By.CSS_SELECTOR, selector)

    def text_of(self, selector):
        element = self.driver.find_element(By.CSS_SELECTOR, selector)
        return " ".join(element.get_property("textContent").split())

    def sees(self, selector, words):
        self.wait_for(f"{words} in {selector}", lambda: words in self.text_of(selector))

    def counts(self, selector, number):
        self.wait_for(f"{number} of {selector}", lambda: len(self.all_of(selector)) == number)
