"""Patients, their visits, progress and reports."""

from dataclasses import asdict
from typing import Any, Literal

from fastapi import APIRouter, HTTPException, Response
from pydantic import Field

from edge.settings import Settings, check_settings
from host.console.api.carts import Document
from host.records import Records, VisitRecord
from host.records.progress import CAVEAT, progress
from host.reports import render_visit_report

_REPORT_TYPES = {"pdf": "application/pdf", "html": "text/html"}
# A report carries its own styles and pictures, and never a script.
_REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


class _NewPatient(Settings):
    code: str | None = None
    name: str | None = None


class _Name(Settings):
    name: str


class _Notes(Settings):
    notes: str = Field(max_length=20_000)


def patient_routes(records: Records) -> APIRouter:
    router = APIRouter()

    def known_patient(code: str) -> str:
        if not records.has_patient(code):
            raise HTTPException(404, f"There is no patient with the code {code!r}.")
        return code

    def known_visit(visit_id: str) -> str:
        if not records.has_visit(visit_id):
            raise HTTPException(404, f"There is no visit {visit_id!r}.")
        return visit_id

    @router.get("/patients")
    def patients() -> list[dict[str, Any]]:
        listed: dict[str, dict[str, Any]]
        listed = {each.code: asdict(each) | {"visits": 0, "last_visit": None} for each in records.patients()}
        for visit in records.visits():
            if entry := listed.get(visit.patient):
                entry |= {"visits": entry["visits"] + 1, "last_visit": visit.started}
        return list(listed.values())

    @router.post("/patients", status_code=201)
    def add_patient(body: Document) -> dict[str, Any]:
        new = check_settings(body, _NewPatient, "The patient")
        return asdict(records.add_patient(new.code, new.name))

    @router.get("/patients/{code}")
    def patient(code: str) -> dict[str, Any]:
        visits = [_visit_line(records.visit(visit.id)) for visit in records.visits(known_patient(code))]
        return asdict(records.patient(code)) | {"visits": visits}

    @router.patch("/patients/{code}")
    def rename(code: str, body: Document) -> dict[str, Any]:
        return asdict(records.update_patient(known_patient(code), name=check_settings(body, _Name, "The patient").name))

    @router.get("/patients/{code}/progress")
    def patient_progress(code: str) -> dict[str, Any]:
        return {"series": [asdict(series) for series in progress(records, known_patient(code))], "caveat": CAVEAT}

    @router.get("/visits/{visit_id}")
    def visit(visit_id: str) -> dict[str, Any]:
        return asdict(records.visit(known_visit(visit_id)))

    @router.patch("/visits/{visit_id}")
    def write_notes(visit_id: str, body: Document) -> dict[str, Any]:
        notes = check_settings(body, _Notes, "The visit").notes
        return asdict(records.update_visit(known_visit(visit_id), notes=notes))

    @router.get("/visits/{visit_id}/report.{kind}")
    def report(visit_id: str, kind: Literal["pdf", "html"], with_name: bool = True) -> Response:
        content = render_visit_report(records, known_visit(visit_id), kind, with_name=with_name)
        headers = {"Content-Disposition": f'inline; filename="visit-{visit_id}.{kind}"'}
        headers |= {"Content-Security-Policy": _REPORT_POLICY} if kind == "html" else {}
        return Response(content, media_type=_REPORT_TYPES[kind], headers=headers)

    return router


def _visit_line(record: VisitRecord) -> dict[str, Any]:
    test = record.latest_test
    return {
        **{key: getattr(record.visit, key) for key in ("id", "cart", "started", "ended")},
        "recommended": test and test.decision.get("protocol"),
        "chosen": record.choices[-1].chosen if record.choices else None,
        "repetitions": sum(dose.repetitions for dose in record.doses),
        "training_s": sum(dose.duration_s for dose in record.doses),
        "stops": len(record.safety_events),
    }
