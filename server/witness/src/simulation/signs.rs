//! The signs of terms in floating point, where what is within rounding of zero counts as zero.

use std::cell::RefCell;

use hybrid_core::{Condition, Signs};
use hybrid_logic::{Function, Term};

use crate::atoms::Atoms;
use crate::layout::{Layout, Tape};
use crate::tuning::{ABSOLUTE_BAND, RELATIVE_BAND};

/// Gives each atom's value, then the size of its summands.
pub struct SignTape(Tape);

/// By atom. A value within its band of zero has the sign zero.
#[derive(Clone, Default)]
pub struct Readings {
    pub values: Vec<f64>,
    pub bands: Vec<f64>,
    pub signs: Vec<Signs>,
}

impl SignTape {
    pub fn new(atoms: &Atoms, layout: &Layout) -> Self {
        let size = |term: &Term| {
            Term::sum(term.summands().iter().map(|part| Term::apply(Function::Abs, part.clone())))
        };
        Self(layout.tape(atoms.terms.iter().flat_map(|term| [term.clone(), size(term)])))
    }

    pub fn read(&self, frame: &mut Vec<f64>, Readings { values, bands, signs }: &mut Readings) {
        values.clear();
        bands.clear();
        signs.clear();
        let mut outputs = self.0.run(frame);
        while let (Some(value), Some(size)) = (outputs.next(), outputs.next()) {
            let band = RELATIVE_BAND * size + ABSOLUTE_BAND;
            values.push(value);
            bands.push(band);
            signs.push(Signs::estimated(value, band));
        }
    }
}

/// A condition with a tape for its atoms.
pub struct Predicate(Condition, SignTape, RefCell<Readings>);

impl Predicate {
    pub fn new(condition: Condition, atoms: &Atoms, layout: &Layout) -> Self {
        Self(condition, SignTape::new(atoms, layout), RefCell::default())
    }

    pub fn holds(&self, frame: &mut Vec<f64>) -> bool {
        let readings = &mut self.2.borrow_mut();
        self.1.read(frame, readings);
        self.0.is_certain(&readings.signs)
    }
}
