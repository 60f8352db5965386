"""The evaluator's profiles, and a preview of one that is being edited."""

from typing import Any

from fastapi import APIRouter

from edge.evaluator import Profile
from edge.settings import Settings, check_settings
from firmware_bridge.errors import InputError
from host.console.api.carts import Document
from host.console.profile_preview import SIGNALS, compare_on_test, rule_surface
from host.console.profile_shelf import profile_names, read_profile, save_profile
from host.records import Records


class _Preview(Settings):
    profile: dict[str, Any]
    visit: str | None = None


def profile_routes(records: Records) -> APIRouter:
    router = APIRouter()

    @router.get("/profiles")
    def profiles() -> list[str]:
        return profile_names()

    @router.get("/profiles/{name}")
    def profile(name: str) -> dict[str, Any]:
        return read_profile(name).as_dict()

    @router.post("/profiles")
    def save(body: Document) -> dict[str, Any]:
        save_profile(checked := check_settings(body, Profile, "The profile"))
        return checked.as_dict()

    @router.post("/profile-preview")
    def preview(body: Document) -> dict[str, Any]:
        """A profile is often wrong halfway through an edit, so its problem is an answer and no error."""
        asked = check_settings(body, _Preview, "The request")
        answer: dict[str, Any] = {"surfaces": None, "test": None, "problem": None}
        try:
            draft = check_settings(asked.profile, Profile, "The profile")
            answer["surfaces"] = {signal: rule_surface(getattr(draft, signal)) for signal in SIGNALS}
            if asked.visit is not None:
                if (test := records.visit(asked.visit).latest_test) is None:
                    raise InputError("This visit has no test to preview on. Choose another.")
                answer["test"] = compare_on_test(test, draft)
        except InputError as error:
            answer["problem"] = str(error)
        return answer

    return router
