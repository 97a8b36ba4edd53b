//! Enclosures are compared with closed forms and with fine simulation.

mod flows;
mod models;
