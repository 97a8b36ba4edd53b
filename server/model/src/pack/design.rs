//! The types that a check is made of.

use hybrid_logic::{Expr, FormulaKind, Function, Relation, Sort, TermKind, Var, Version};
use hybrid_protocol::Place;
use hybrid_syntax::ast::{Ident, Renaming};

use super::codec::{Pack, Reader, Writer, pack};
use crate::component::{Condition, Entries, Kind};
use crate::design::*;

pack! {
    struct Var { name, sort, version }
    struct Ident { name, span }
    struct Renaming { from, to }
    struct Place { file, line, column, definition, token }
    struct Variable { name, var, ty, role, initial, span }
    struct Enumeration { name, variants }
    struct Unknown { var, range, is_parameter, span }
    struct Update { assignments, chosen, constraint }
    struct Behaviour { flow, any_rate, invariant, definitions }
    struct Definition { var, value, span }
    struct Automaton { actions, behaviour, locations, edges }
    struct Location { name, span, initial, terminal, behaviour, contains, ignored }
    struct Edge { source, target, urgent, action, guard, update, span }
    struct Mode { is_agent, points, initial, behaviour, submodes, edges }
    struct Submode { name, span, part }
    struct Port { submode, point }
    struct ModeEdge { source, target, guard, update, span }
    struct Component { locations, transitions }
    struct Transition { source, target, guard, kind, span }
    struct Entries { conditions, constants, predicates, may_deadlock }
    struct Condition { formula, span }
    struct Block { name, span, deterministic, variables, body }
    struct Interface { variables, actions, points, dependencies, unknowns }
    struct Action { name, direction, span }
    struct Point { name, kind, span }
    struct Dependency { from, to, span }
    struct Part { notation, shape, interface, entries, span, name, alias_span, structure, size, depth }
    struct Contract { name, span, variables, environment, assumption, guarantee, unknowns, structure }
    struct Range { var, from, to, split, span }
    struct Check { name, claim, horizon, ranges }
}

pack! {
    enum Sort { Bool, Int, Real }
    enum Version { Now, Next, Rate, At(number), Fixed }
    enum Function { Sqrt, Exp, Ln, Sin, Cos, Tan, Abs }
    enum Relation { Eq, Ne, Lt, Le, Gt, Ge }
    enum TermKind {
        Constant(value), Pi, Variable(var), Sum(parts), Product(parts), Quotient(top, bottom),
        Power(base, exponent), RealPower(base, exponent), Apply(function, argument),
        Min(left, right), Max(left, right), Ite(test, then, otherwise)
    }
    enum FormulaKind {
        Constant(truth), Variable(var), Compare(left, relation, right), Not(inner), And(parts),
        Or(parts), Iff(left, right)
    }
    enum Expr { Number(term), Truth(formula) }
    enum Role { Input, Output, Shared, Private, Constant }
    enum Type { Real, Clock, DiscreteReal, Bool, Int, Nat, Enum(enumeration), Event }
    enum Guard { When(condition), Otherwise }
    enum Direction { Input, Output }
    enum PointKind { Entry, Exit, Hidden }
    enum Kind { Jump, Flow }
    enum TransitionKind { Jump(update), Flow { rates, moving } }
    enum Body { Automaton(automaton), Mode(mode), Component(component) }
    enum Notation { Automaton, Agent, Mode, Component }
    enum Shape {
        Block(block), Parallel(parts), Synchronised(parts, actions), Serial(parts),
        Renamed(inner, renamings), Hidden(inner, names), Aliased(inner, name)
    }
    enum Rule { Direct, Compositionality, AssumeGuarantee }
    enum Claim {
        Always { system, property },
        Reaches { system, property },
        Satisfies { system, contract, using },
        Refines { design, specification, rule },
        ContractRefines { design, specification },
        Dominates { narrow, wide, on, tolerance },
        Bisimilar(left, right)
    }
}

impl Pack for Fingerprint {
    fn write(&self, writer: &mut Writer) {
        self.0.write(writer);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        Pack::read(reader).map(Self)
    }
}

impl Pack for Unknowns {
    fn write(&self, writer: &mut Writer) {
        Vec::from_iter(self.iter().cloned()).write(writer);
    }

    fn read(reader: &mut Reader) -> Option<Self> {
        let mut unknowns = Self::default();
        Vec::read(reader)?.into_iter().for_each(|unknown| unknowns.insert(unknown));
        Some(unknowns)
    }
}
