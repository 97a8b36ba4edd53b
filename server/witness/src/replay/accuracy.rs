//! How closely a replay encloses.

use hybrid_core::Parameter;

#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    pub tolerance: f64,
    /// Of the Taylor models, in the parameters and in time.
    pub degree: usize,
    pub order: usize,
    /// The share of a flow, at its end, in which runs are carried to a crossing.
    pub run_up: f64,
    pub most_steps: usize,
    /// Whether a number stays exact however long it gets.
    pub is_exact: bool,
}

impl Accuracy {
    pub const QUICK: Self = Self {
        tolerance: 1e-9,
        degree: 1,
        order: 10,
        run_up: 0.02,
        most_steps: 3000,
        is_exact: false,
    };
    pub const EXACT: Self = Self { is_exact: true, ..Self::QUICK };
    /// For a range so thin that it is nearly a point.
    pub const SLIVER: Self = Self { tolerance: 1e-12, degree: 2, ..Self::QUICK };
    const FINE: Self =
        Self { tolerance: 1e-14, order: 14, run_up: 0.002, most_steps: 100_000, ..Self::QUICK };
    const QUICK_RANGE: Self =
        Self { tolerance: 1e-5, degree: 2, order: 6, run_up: 0.1, most_steps: 300, ..Self::QUICK };
    const FINE_RANGE: Self =
        Self { tolerance: 1e-8, degree: 4, order: 9, most_steps: 10_000, ..Self::QUICK_RANGE };

    /// For values that are wanted as tight as is cheap.
    pub fn moderated(self) -> Self {
        let tolerance = self.tolerance.clamp(1e-11, 1e-6);
        Self { tolerance, most_steps: self.most_steps.max(3000), ..self }
    }

    /// The accuracies to try, in order.
    pub fn ladder(parameters: &[Parameter]) -> [Self; 2] {
        match parameters.iter().all(Parameter::is_point) {
            true => [Self::QUICK, Self::FINE],
            false => [Self::QUICK_RANGE, Self::FINE_RANGE],
        }
    }
}
