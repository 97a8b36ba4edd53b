//! The premises of proof rules, decided in parallel and cached one by one.
