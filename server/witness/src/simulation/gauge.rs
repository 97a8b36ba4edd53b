//! The signs of terms in floating point, where what is within rounding of zero counts as zero.

use hybrid_core::Signs;
use hybrid_logic::{Function, Term};

use crate::layout::{Layout, Tape};

/// Of the size of a term's summands.
pub(super) const RELATIVE_BAND: f64 = 1e-10;
const ABSOLUTE_BAND: f64 = 1e-14;

pub(super) struct Gauge {
    /// Each term's value, then the size of its summands.
    tape: Tape,
}

#[derive(Clone, Default)]
pub(super) struct Readings {
    pub values: Vec<f64>,
    pub bands: Vec<f64>,
    pub signs: Vec<Signs>,
}

impl Gauge {
    pub fn new<'a>(terms: impl IntoIterator<Item = &'a Term>, layout: &Layout) -> Self {
        let size = |term: &Term| {
            Term::sum(term.summands().iter().map(|part| Term::apply(Function::Abs, part.clone())))
        };
        let outputs = terms.into_iter().flat_map(|term| [term.clone(), size(term)]);
        Self { tape: layout.tape(outputs) }
    }

    pub fn read(&self, frame: &mut Vec<f64>, readings: &mut Readings) {
        let Readings { values, bands, signs } = readings;
        values.clear();
        bands.clear();
        signs.clear();
        let mut outputs = self.tape.run(frame);
        while let (Some(value), Some(size)) = (outputs.next(), outputs.next()) {
            let band = RELATIVE_BAND * size + ABSOLUTE_BAND;
            values.push(value);
            bands.push(band);
            signs.push(Signs::estimated(value, band));
        }
    }
}
