"""Patients and their visits, kept in one SQLite file on the host."""

from host.records.entries import Choice, Dose, Measure, Patient, Result, SafetyEvent, TestResult, Visit, VisitRecord
from host.records.store import Records

__all__ = [
    "Choice",
    "Dose",
    "Measure",
    "Patient",
    "Records",
    "Result",
    "SafetyEvent",
    "TestResult",
    "Visit",
    "VisitRecord",
]
