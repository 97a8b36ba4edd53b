//! How each variable is treated. A search starts again whenever it has refined that.

use std::collections::BTreeSet;

use hybrid_core::{Flow, Query};
use hybrid_logic::{Sort, Term, Var, Version};

use super::Halt;
use super::layout::moving;

#[derive(Clone)]
pub(crate) struct Precision {
    /// The axes, as far as they are tracked.
    pub symbolic: BTreeSet<Var>,
    /// Where any other explicit variable may have any value, the location leaves it open.
    pub read: BTreeSet<Var>,
    /// Whether rates that depend on the state are replaced by constant bounds, and numbers are left
    /// out until they are read.
    pub abstracts: bool,
    pub untracked: BTreeSet<Var>,
    /// An explicit variable that takes more values becomes an axis.
    pub max_values: usize,
}

impl Precision {
    /// `None` if a rate in an initial control plainly varies, and may not be abstracted.
    ///
    /// It abstracts where the discrete part decides most: for components, whose parts may jump at
    /// any instant, which is hard on enclosures, and for rates that only read inputs.
    pub fn initial(query: &Query, may_abstract: bool) -> Option<Self> {
        // If the system cannot be lowered, the search says why.
        let (system, starts) = (&query.system, query.system.starts().unwrap_or_default());
        let flows =
            starts.iter().filter_map(|start| system.stay(&start.control).ok()?.flow.clone());
        let flows = Vec::from_iter(flows);
        let are_steered = flows.iter().any(is_curved) && flows.iter().all(is_steered);
        let abstracts = may_abstract && (are_steered || system.is_synchronous());
        (abstracts || !flows.iter().any(plainly_varies)).then_some(())?;
        let read = BTreeSet::from_iter(query.observed.iter().copied());
        let numbers = system.variables().iter().map(|it| it.var).filter(|it| it.sort != Sort::Bool);
        let untracked = numbers.filter(|var| abstracts && !read.contains(var)).collect();
        let symbolic = flows.iter().flat_map(moving).collect();
        Some(Self { symbolic, read, abstracts, untracked, max_values: usize::MAX })
    }

    /// Whether the halt calls for another search.
    pub fn refine(&mut self, halt: &Halt) -> bool {
        match halt {
            Halt::Symbolic(vars) => self.symbolic.extend(vars),
            Halt::Read(vars) if vars.iter().any(|var| self.untracked.contains(var)) => {
                self.untracked.retain(|var| !vars.contains(var));
            }
            Halt::Read(vars) => return vars.iter().any(|var| self.read.insert(*var)),
            _ => return false,
        }
        true
    }
}

pub(crate) fn is_curved(flow: &Flow) -> bool {
    flow.rates.iter().any(|(_, rate)| rate.as_constant().is_none())
        || flow.constraint.mentions_any(|var| var.version == Version::Now)
}

fn is_steered(flow: &Flow) -> bool {
    let is_input = |var| flow.loose.contains(&var) && !flow.constraint.mentions(var.rate());
    flow.rates.iter().all(|(_, rate)| !rate.mentions_any(|var| !is_input(var)))
}

/// It errs towards `false`, since the search finds out for certain.
fn plainly_varies(flow: &Flow) -> bool {
    let varies = |it: &Term| it.first_test().is_none() && !it.mentions_any(|var| !flow.moves(var));
    flow.rates.iter().any(|(_, rate)| rate.polynomial().terms().iter().any(|(it, _)| varies(it)))
}
