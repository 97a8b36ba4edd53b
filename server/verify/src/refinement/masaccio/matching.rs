//! Finds the context that the two sides have in common, through `system` names and whatever the
//! order and the grouping of operands.

use std::collections::BTreeSet;

use hybrid_core::{Role, deep};
use hybrid_logic::Name;
use hybrid_model::design::{Part, Shape};
use hybrid_model::{Report, renamed};
use hybrid_syntax::ast::{Ident, Renaming};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Question, has_exits};
use crate::premises::parts::with_role;
use crate::premises::switches;

/// The outermost operator of both sides, with the claims about its operands.
#[derive(Clone)]
pub(super) enum Split {
    Same,
    Renamed(Box<Question>),
    Hidden(Box<Question>),
    Serial(Vec<Question>),
    Parallel(Vec<Hole>),
}

/// The parallel parts of the design that stand for some of the specification's.
#[derive(Clone)]
pub(super) struct Hole {
    pub design: Part,
    pub specification: Part,
}

impl Hole {
    pub(super) fn differs(&self) -> bool {
        !is_same(&self.design, &self.specification)
    }

    pub(super) fn question(&self, whole: &Question) -> Question {
        whole.about(self.design.clone(), self.specification.clone())
    }
}

impl Split {
    /// The premises of Theorem 1.
    pub(super) fn premises(self, whole: &Question) -> Vec<Question> {
        match self {
            Self::Same => Vec::new(),
            Self::Renamed(inner) | Self::Hidden(inner) => vec![*inner],
            Self::Serial(parts) => parts,
            Self::Parallel(holes) => holes
                .iter()
                .filter(|hole| hole.differs())
                .map(|hole| hole.question(whole))
                .collect(),
        }
    }
}

fn unaliased(part: &Part) -> &Part {
    match &part.shape {
        Shape::Aliased(inner, _) => unaliased(inner),
        _ => part,
    }
}

fn is_same(design: &Part, specification: &Part) -> bool {
    unaliased(design).structure == unaliased(specification).structure
}

pub(super) fn split(question: &Question) -> Option<Split> {
    let Question { design, specification, .. } = question;
    if is_same(design, specification) {
        return Some(Split::Same);
    }
    (holes(design, specification).map(Split::Parallel))
        .or_else(|| in_series(question).map(Split::Serial))
        .or_else(|| under_renaming(question).map(|inner| Split::Renamed(inner.into())))
        .or_else(|| under_hiding(question).map(|inner| Split::Hidden(inner.into())))
}

/// Why [`split`] finds nothing.
pub(super) fn obstacle(question: &Question) -> String {
    let sides = [&question.design, &question.specification];
    let sliding = sides.iter().find_map(|side| switches::are_apart(&operands(side, true)).err());
    sliding
        .unwrap_or("the two sides are not built by the same operator from parts that match".into())
}

/// Goes on through operators that leave one premise, whose steps would each repeat the last.
pub(super) fn split_far(question: &Question) -> Option<Split> {
    let mut found = split(question)?;
    loop {
        let sole = match &found {
            Split::Renamed(inner) | Split::Hidden(inner) => &**inner,
            Split::Serial(parts) if parts.len() == 1 => &parts[0],
            _ => return Some(found),
        };
        match split(sole) {
            None | Some(Split::Parallel(_)) => return Some(found),
            Some(deeper) => found = deeper,
        }
    }
}

/// The operands of a chain of one operator, with the renamings around it applied to each.
pub(super) fn operands(part: &Part, in_parallel: bool) -> Vec<Part> {
    let inside = |inner: &Part| deep(|| operands(inner, in_parallel));
    let found = match &part.shape {
        Shape::Parallel(parts) if in_parallel => parts.iter().flat_map(inside).collect(),
        Shape::Serial(parts) if !in_parallel => parts.iter().flat_map(inside).collect(),
        Shape::Aliased(inner, _) => inside(inner),
        Shape::Renamed(inner, renamings) => match inside(inner) {
            sole if sole.len() == 1 => sole,
            many => {
                let renamed = many.into_iter().map(|operand| with_renamings(operand, renamings));
                renamed.collect::<Option<_>>().unwrap_or_default()
            }
        },
        _ => Vec::new(),
    };
    if found.len() > 1 { found } else { vec![part.clone()] }
}

fn with_renamings(part: Part, renamings: &[Renaming]) -> Option<Part> {
    let own = renamings.iter().filter(|pair| part.interface.has(pair.from.name));
    match own.cloned().collect_vec().as_slice() {
        [] => Some(part),
        own => part.clone().renamed(own, part.span, &mut Report::default()),
    }
}

fn joined(parts: Vec<Part>, in_parallel: bool) -> Option<Part> {
    let (span, report) = (parts.first()?.span, &mut Report::default());
    match parts.as_slice() {
        [sole] => Some(sole.clone()),
        _ if in_parallel => Part::parallel(parts, span, report),
        _ => Part::serial(parts, span, report),
    }
}

/// Puts parts of the two sides in one hole when they drive the same output.
fn holes(design: &Part, specification: &Part) -> Option<Vec<Hole>> {
    let (ours, theirs) = (operands(design, true), operands(specification, true));
    let drivers: FxHashMap<Name, usize> = (ours.iter().enumerate())
        .flat_map(|(index, part)| with_role(part, Role::Output).map(move |name| (name, index)))
        .collect();
    let mut groups: Vec<(BTreeSet<usize>, BTreeSet<usize>)> = Vec::new();
    let mut silent = BTreeSet::new();
    for (index, part) in theirs.iter().enumerate() {
        let own = with_role(part, Role::Output).map(|name| drivers.get(&name).copied());
        let mut own: BTreeSet<usize> = own.collect::<Option<_>>()?;
        if own.is_empty() {
            own.extend(ours.iter().position(|ours| is_same(ours, part)));
        }
        if own.is_empty() {
            silent.insert(index);
            continue;
        }
        let mut group = (own.clone(), BTreeSet::from([index]));
        for (ours, theirs) in groups.extract_if(.., |(ours, _)| !ours.is_disjoint(&own)) {
            group.0.extend(ours);
            group.1.extend(theirs);
        }
        groups.push(group);
    }
    let used: BTreeSet<usize> = groups.iter().flat_map(|group| group.0.clone()).collect();
    let extra: BTreeSet<usize> = (0..ours.len()).filter(|index| !used.contains(index)).collect();
    // Whatever can end the execution, and whatever the specification asks, must be in some hole.
    let ending = extra.iter().filter(|&&index| !silent.is_empty() || has_exits(&ours[index]));
    match (ending.copied().collect::<BTreeSet<_>>(), groups.first_mut()) {
        (ending, _) if !ending.is_empty() && !silent.is_empty() => groups.push((ending, silent)),
        (ending, first) => {
            first.map(|first| (first.0.extend(ending), first.1.extend(silent))).map(drop)?
        }
    }
    // A part that only the design has belongs with those that read it.
    for (own, wanted) in &mut groups {
        let mut readers = own
            .iter()
            .map(|&it| &ours[it])
            .chain(wanted.iter().map(|&it| &theirs[it]))
            .collect_vec();
        while let Some(reader) = readers.pop() {
            let helpers = with_role(reader, Role::Input).filter_map(|name| drivers.get(&name));
            readers.extend(
                helpers.filter(|it| extra.contains(it) && own.insert(**it)).map(|&it| &ours[it]),
            );
        }
    }
    if matches!(groups.as_slice(), [(own, _)] if own.len() == ours.len()) {
        return None;
    }
    let pick = |all: &[Part], indices: BTreeSet<usize>| {
        joined(indices.into_iter().map(|index| all[index].clone()).collect(), true)
    };
    let hole = |(own, wanted)| {
        Some(Hole { design: pick(&ours, own)?, specification: pick(&theirs, wanted)? })
    };
    let holes: Vec<Hole> = groups.into_iter().map(hole).collect::<Option<_>>()?;
    switches::are_apart(holes.iter().map(|hole| &hole.design)).ok()?;
    switches::are_apart(holes.iter().map(|hole| &hole.specification)).ok()?;
    Some(holes)
}

/// Pairs each operand of the design with those of the specification that are entered where it is.
fn in_series(question: &Question) -> Option<Vec<Question>> {
    let (ours, theirs) =
        (operands(&question.design, false), operands(&question.specification, false));
    if ours.len() == 1 || theirs.len() == 1 {
        return None;
    }
    let unmatched = |parts: &[Part], others: &[Part]| {
        parts
            .iter()
            .filter(|part| !others.iter().any(|it| is_same(part, it)))
            .cloned()
            .collect_vec()
    };
    let (changed, replaced) = (unmatched(&ours, &theirs), unmatched(&theirs, &ours));
    let entries = |part: &Part| part.entries.iter().map(|entry| entry.0).collect::<BTreeSet<_>>();
    let pair = |part: &Part| {
        let rivals = |among: &[Part]| {
            among
                .iter()
                .filter(|it| !entries(it).is_disjoint(&entries(part)))
                .cloned()
                .collect_vec()
        };
        let mut wanted =
            Some(rivals(&replaced)).filter(|it| !it.is_empty()).unwrap_or_else(|| rivals(&theirs));
        let entered_alike = |it: &&Part| {
            part.entries.iter().all(|(at, kind, ours)| it.entries.formula(at, kind) == ours.formula)
        };
        if let Ok(sole) = wanted.iter().filter(entered_alike).exactly_one() {
            wanted = vec![sole.clone()];
        }
        Some(question.about(part.clone(), joined(wanted, false)?))
    };
    changed.iter().map(pair).collect()
}

fn under_renaming(question: &Question) -> Option<Question> {
    fn open(part: &Part) -> (&Part, &[Renaming]) {
        match &unaliased(part).shape {
            Shape::Renamed(inner, renamings) => (inner, renamings),
            _ => (part, &[]),
        }
    }
    let ((design, ours), (specification, theirs)) =
        (open(&question.design), open(&question.specification));
    let agrees = |name: &Name| renamed(ours, *name) == renamed(theirs, *name);
    let (variables, points) = (&specification.interface.variables, &specification.interface.points);
    let fits = !(ours.is_empty() && theirs.is_empty())
        && variables
            .keys()
            .all(|name| design.interface.variables.contains_key(name) && agrees(name))
        && points.keys().all(|name| !design.interface.points.contains_key(name) || agrees(name));
    let sealed = points.keys().filter(|name| question.sealed.contains(&renamed(theirs, **name)));
    let inner = Question { sealed: sealed.copied().collect(), ..question.clone() };
    fits.then(|| inner.about(design.clone(), specification.clone()))
}

fn under_hiding(question: &Question) -> Option<Question> {
    fn open(part: &Part) -> (&Part, &[Ident]) {
        match &unaliased(part).shape {
            Shape::Hidden(inner, names) => (inner, names),
            _ => (part, &[]),
        }
    }
    let ((design, ours), (specification, theirs)) =
        (open(&question.design), open(&question.specification));
    let locations = |part: &Part, names: &[Ident]| -> BTreeSet<Name> {
        names.iter().map(|it| it.name).filter(|it| part.interface.points.contains_key(it)).collect()
    };
    let hidden = locations(specification, theirs);
    let is_output = |name: Name| with_role(design, Role::Output).contains(&name);
    let fits = !(ours.is_empty() && theirs.is_empty())
        && locations(design, ours) == hidden
        && ours.iter().all(|it| !question.specification.interface.variables.contains_key(&it.name))
        && theirs.iter().all(|it| !specification.interface.variables.contains_key(&it.name) || is_output(it.name))
        // A premise would let the specification choose its constants anew at each entry.
        && (hidden.is_empty() || !specification.entries.has_constants());
    let inner = Question { sealed: &question.sealed | &hidden, ..question.clone() };
    fits.then(|| inner.about(design.clone(), specification.clone()))
}
