//! Verdicts and models as text, SVG and HTML.
//!
//! Invariants: these are pure functions; no meaning rests on colour alone; and a printed bound is
//! rounded outward, so that it is still a bound.

mod diagram;
mod grid;
mod html;
mod number;
mod plot;
mod svg;
pub mod text;

pub use diagram::diagram;
pub use html::{
    Illustration, check_page, diagram_page, pending_page, report_page, simulation_page, trace_svg,
};
