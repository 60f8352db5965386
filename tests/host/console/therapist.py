"""Works a page as a person would: by the names of its buttons, links and fields."""

import re

from playwright.sync_api import expect

from tests.needs import wait_until


class Therapist:
    def __init__(self, browser, console, place=""):
        self.page = browser.new_page()
        self.page.goto(f"{console.link}#/{place}")

    def card(self, title):
        return self.page.get_by_role("region", name=title, exact=True)

    def press(self, name, card=None):
        (self.card(card) if card else self.page).get_by_role("button", name=name, exact=True).click()

    def follow(self, name):
        self.page.get_by_role("link", name=re.compile(rf"^(\d )?{name}")).first.click()

    def fill(self, label, value):
        self.page.get_by_label(label).first.fill(str(value))

    def sees(self, text, card=None):
        expect((self.card(card) if card else self.page).get_by_text(text).locator("visible=true").first).to_be_visible()

    def run(self, card, button="Start", outcome="Done"):
        self.press(button, card)
        expect(self.card(card).locator("> header")).to_contain_text(outcome)

    def sees_state(self, state):
        expect(self.page.get_by_role("status", name="State")).to_contain_text(state)

    def train(self, cart, button="Start"):
        """Returns once the robot itself is moving, and the page knows it."""
        self.press(button, "Training")
        wait_until(lambda: (cart.status()["step"] or {}).get("result"), "the first stroke")
        self.sees("Tracking error", "Training")
        self.sees_state("Moving")
        wait_until(lambda: cart.robot_speed_m_s() > 0.01, "the robot to move")


def wait_for_stop(cart):
    """The names of what stopped the robot, once it is still."""
    wait_until(lambda: cart.status()["state"] == "stopped" and cart.robot_speed_m_s() < 1e-4, "the robot to stop")
    return [stop["name"] for stop in cart.status()["stops"]]
