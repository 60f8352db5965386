"""One module for each `rehab demo --therapy NAME`, holding a `host.sim.scenario.Scenario` subclass as `SCENARIO`."""
