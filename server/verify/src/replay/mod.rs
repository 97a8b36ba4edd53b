//! Certifies that a proposed run exists.
