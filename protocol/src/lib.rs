//! Jobs, verdicts, traces and settings, as they are sent and stored.
