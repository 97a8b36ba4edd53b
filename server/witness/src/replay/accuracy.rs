//! How closely a replay encloses.

use hybrid_core::Parameter;

#[derive(Clone, Copy, Debug)]
pub struct Accuracy {
    pub(super) tolerance: f64,
    /// In the parameters.
    pub(super) degree: usize,
    pub(super) order: usize,
    /// The share of a flow, at its end, in which runs are carried to a crossing.
    pub(super) run_up: f64,
    pub(super) most_steps: usize,
}

impl Accuracy {
    const QUICK: Self =
        Self { tolerance: 1e-9, degree: 1, order: 10, run_up: 0.02, most_steps: 3000 };
    const FINE: Self =
        Self { tolerance: 1e-14, degree: 1, order: 14, run_up: 0.002, most_steps: 100_000 };
    const QUICK_RANGE: Self =
        Self { tolerance: 1e-5, degree: 2, order: 6, run_up: 0.1, most_steps: 300 };
    const FINE_RANGE: Self =
        Self { tolerance: 1e-8, degree: 4, order: 9, run_up: 0.1, most_steps: 10_000 };

    /// For values that are wanted as tight as is cheap.
    pub(super) fn moderated(self) -> Self {
        Self {
            tolerance: self.tolerance.clamp(1e-11, 1e-6),
            most_steps: self.most_steps.max(3000),
            ..self
        }
    }

    /// For a range so thin that it is nearly a point.
    pub(super) fn for_a_sliver(self) -> Self {
        Self { tolerance: 1e-12, degree: 2, ..self }
    }

    /// The accuracies to try, in order.
    pub fn ladder(parameters: &[Parameter]) -> [Self; 2] {
        if parameters.iter().all(|range| range.from == range.to) {
            [Self::QUICK, Self::FINE]
        } else {
            [Self::QUICK_RANGE, Self::FINE_RANGE]
        }
    }
}
