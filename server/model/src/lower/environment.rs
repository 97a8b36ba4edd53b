//! The most general environment of a part: all that its neighbours may do to it.
//!
//! Alone, a part does less than it can beside others. Its inputs hold still during its steps, and
//! nothing disables its edges, so it never takes an `otherwise` or overstays an `urgent` for that
//! reason. A proof rule therefore runs it in an [`Environment`]. `docs/proof-rules.md` states the
//! two lemmas that this gives, one for each [`Bound`].

use std::collections::{BTreeMap, BTreeSet};

use hybrid_core::Role;
use hybrid_logic::Name;

use crate::design::Interface;

/// What some parts may do to another, in the names of their interfaces. The default does nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Environment {
    /// Its steps make these jump.
    pub written: BTreeSet<Name>,
    /// These may jump while time passes, as a comparison or an `if` does.
    pub switched: BTreeSet<Name>,
    /// These move while time passes, whatever their type says.
    pub gliding: BTreeSet<Name>,
    /// These follow a free input of the whole, which moves within any step whose invariants need it.
    pub loose: BTreeSet<Name>,
    /// It defines the second in terms of the first.
    pub defined: BTreeSet<(Name, Name)>,
    /// It may disable a step that changes one of these.
    pub watched: BTreeSet<Name>,
    /// By the action that it takes part in.
    pub partners: BTreeMap<Name, Partner>,
    /// Whether it has an agent that takes a first step.
    pub starts: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Partner {
    /// These jump along with the action.
    pub written: BTreeSet<Name>,
    /// Those of them that it cannot accept the action without writing.
    pub forced: BTreeSet<Name>,
    /// Its step may depend on the values that these have after it.
    pub awaited: BTreeSet<Name>,
    pub veto: Veto,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Veto {
    /// It always accepts the action.
    #[default]
    None,
    /// It may refuse the action, whichever edge the part would take.
    Action,
    /// It may refuse one of the part's edges and accept another.
    Edges,
}

/// Which behaviours of a part in an environment a system has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bound {
    /// At least all that it has beside some such neighbours: for a design.
    May,
    /// At most those that it has beside any such neighbours that go along: for a specification.
    Must,
}

impl Bound {
    pub(crate) fn opposite(self) -> Self {
        if self == Self::May { Self::Must } else { Self::May }
    }
}

impl Environment {
    /// Whatever any of them may do.
    pub fn union<'a>(members: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        for member in members {
            all.written.extend(&member.written);
            all.switched.extend(&member.switched);
            all.gliding.extend(&member.gliding);
            all.loose.extend(&member.loose);
            all.defined.extend(&member.defined);
            all.watched.extend(&member.watched);
            all.starts |= member.starts;
            for (action, partner) in &member.partners {
                let joined = all.partners.entry(*action).or_default();
                joined.written.extend(&partner.written);
                joined.forced.extend(&partner.forced);
                joined.awaited.extend(&partner.awaited);
                joined.veto = joined.veto.max(partner.veto);
            }
        }
        all
    }

    /// With all that follows through its definitions, and from what the part itself does (`own`).
    pub fn closed(mut self, own: &Self) -> Self {
        let links = &self.defined | &own.defined;
        let reversed = links.iter().map(|&(from, to)| (to, from)).collect();
        self.switched.extend(&own.switched);
        self.gliding.extend(&own.gliding);
        for moved in [&mut self.written, &mut self.gliding, &mut self.loose] {
            spread(moved, &links);
        }
        // Whoever reads a discrete variable takes it to stand still, and may compare it.
        let compared = links.iter().filter(|link| self.gliding.contains(&link.0));
        self.switched.extend(compared.map(|link| link.1));
        spread(&mut self.switched, &links);
        let invariants = self.watched.clone();
        spread(&mut self.watched, &reversed);
        for (action, partner) in &mut self.partners {
            spread(&mut partner.written, &links);
            spread(&mut partner.forced, &links);
            if !partner.written.is_disjoint(&invariants) {
                partner.awaited.extend(&invariants);
            }
            spread(&mut partner.awaited, &reversed);
            if !partner.forced.is_disjoint(&partner.awaited) {
                partner.veto = partner.veto.max(Veto::Action);
            }
            // These may have other values after one of the part's edges than after another.
            let mut varying = self.loose.clone();
            varying.extend(own.partners.get(action).iter().flat_map(|own| &own.written));
            let passed_on = own.defined.iter().filter(|link| partner.written.contains(&link.0));
            varying.extend(passed_on.map(|link| link.1));
            if !partner.awaited.is_disjoint(&varying) {
                partner.veto = Veto::Edges;
            }
        }
        for (from, to) in self.defined.clone() {
            let mut sources = BTreeSet::from([from]);
            spread(&mut sources, &reversed);
            self.defined.extend(sources.into_iter().map(|source| (source, to)));
        }
        self
    }

    /// In other names. `names` gives none for one that is dropped, and several for one that is merged.
    pub fn renamed(&self, names: impl Fn(Name) -> Vec<Name>) -> Self {
        let all = |set: &BTreeSet<Name>| set.iter().flat_map(|name| names(*name)).collect();
        let partner = |partner: &Partner| Partner {
            written: all(&partner.written),
            forced: all(&partner.forced),
            awaited: all(&partner.awaited),
            veto: partner.veto,
        };
        let partners = self.partners.iter().flat_map(|(action, known)| {
            names(*action).into_iter().map(|action| Self {
                partners: [(action, partner(known))].into(),
                ..Self::default()
            })
        });
        let defined = self.defined.iter();
        Self {
            written: all(&self.written),
            switched: all(&self.switched),
            gliding: all(&self.gliding),
            loose: all(&self.loose),
            defined: defined
                .flat_map(|&(from, to)| itertools::iproduct!(names(from), names(to)))
                .collect(),
            watched: all(&self.watched),
            partners: Self::union(&Vec::from_iter(partners)).partners,
            starts: self.starts,
        }
    }

    /// As much of a closed environment as concerns a part with this interface.
    pub fn facing(mut self, interface: &Interface) -> Self {
        let role = |name: &Name| interface.variables.get(name).map(|variable| variable.role);
        let is_read = |name: &Name| matches!(role(name), Some(Role::Input | Role::Shared));
        let is_written = |name: &Name| matches!(role(name), Some(Role::Output | Role::Shared));
        self.partners.retain(|action, _| interface.actions.contains_key(action));
        // Both have had their say in the veto.
        for partner in self.partners.values_mut() {
            (partner.forced, partner.awaited) = Default::default();
        }
        let joint = self.partners.values_mut().map(|partner| &mut partner.written);
        for moved in
            joint.chain([&mut self.written, &mut self.switched, &mut self.gliding, &mut self.loose])
        {
            moved.retain(is_read);
        }
        self.defined.retain(|(from, to)| is_written(from) && role(to).is_some());
        self.watched.retain(is_written);
        self
    }

    pub(crate) fn veto(&self, action: Option<Name>) -> Veto {
        action.and_then(|action| self.partners.get(&action)).map_or(Veto::None, |it| it.veto)
    }
}

/// Adds all that the links lead to.
fn spread(names: &mut BTreeSet<Name>, links: &BTreeSet<(Name, Name)>) {
    let mut pending = Vec::from_iter(names.iter().copied());
    while let Some(name) = pending.pop() {
        let own = links.range((name, Name::default())..).take_while(|link| link.0 == name);
        pending.extend(own.map(|link| link.1).filter(|to| names.insert(*to)));
    }
}
