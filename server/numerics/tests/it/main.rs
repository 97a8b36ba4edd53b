//! Enclosures are compared with closed forms and with fine simulation.

mod estimates;
mod flows;
mod models;
mod zonotopes;
