//! Records what each name resolves to.
//!
//! For an editor, an item is elaborated for its names alone: no value is computed, every variable
//! is a `real`, nothing is reported, and no error ends the work. What fails is left out, so that a
//! block or a system always has a part, whose interface says what the names of its users mean.
//! Such parts are kept in a store of their own, and never reach a check.

use hybrid_core::{Fingerprint, Variable, deep};
use hybrid_logic::Name;
use hybrid_syntax::ast::{self, BlockKind, ExprKind, Ident, Renaming, Span, Statement};
use rustc_hash::FxHashMap;

use super::Elaborator;
use super::index::Binding;
use crate::Report;
use crate::design::{Automaton, Behaviour, Block, Body, Location, Part, Shape, Unknowns};
use crate::names::{Access, Exports, Kind, Level, Occurrence, Resolution, Space, Symbol};

const SPACES: [Space; 3] = [Space::Value, Space::Action, Space::Place];

pub(super) struct Record {
    resolution: Resolution,
    /// The index of each level that is being read, the innermost last.
    open: Vec<usize>,
}

impl Record {
    pub fn new(item: &ast::Item) -> Self {
        let declared = Symbol::of_item(item).into_iter().chain(Symbol::variants_of(item));
        let occurrences = declared.map(Occurrence::declaring).collect();
        let levels = vec![Level::new(item.span())];
        Self {
            resolution: Resolution { occurrences, levels, ..Resolution::default() },
            open: vec![0],
        }
    }

    pub fn finish(self, part: Option<Part>) -> Resolution {
        let mut resolution = Resolution { exports: Exports(part), ..self.resolution };
        resolution.occurrences.sort_by_key(|it| (it.span, it.access == Access::Read));
        resolution.occurrences.dedup_by_key(|it| it.span);
        resolution
    }

    fn level(&mut self) -> &mut Level {
        &mut self.resolution.levels[self.open[self.open.len() - 1]]
    }

    fn list(&mut self, symbol: Symbol) {
        let first = *self.level().symbols.entry(symbol.key()).or_insert(symbol);
        self.resolution.link(first.span, symbol.span);
    }

    fn declare(&mut self, symbol: Symbol) {
        self.resolution.occurrences.push(Occurrence::declaring(symbol));
        self.list(symbol);
    }

    fn read(&mut self, name: Ident, symbol: Option<Symbol>) {
        self.resolution.occurrences.extend(symbol.map(|symbol| Occurrence::read(name, symbol)));
    }

    /// A renaming or a hiding acts on all spaces at once.
    fn read_port(&mut self, part: &Part, name: Ident) -> Option<Symbol> {
        let mut ports = SPACES.into_iter().filter_map(|space| part.port(name.name, space));
        let first = ports.next()?;
        ports.for_each(|other| self.resolution.link(first.span, other.span));
        self.read(name, Some(first));
        Some(first)
    }

    /// Links the ports that parts have in common.
    fn join<'p>(&mut self, parts: impl IntoIterator<Item = &'p Part>) {
        let mut owners = FxHashMap::<_, &Part>::default();
        for part in parts {
            for (name, space) in part.interface.keys() {
                if let Some(earlier) = owners.insert((name, space), part)
                    && let Some((a, b)) = earlier.port(name, space).zip(part.port(name, space))
                {
                    self.resolution.link(a.span, b.span);
                }
            }
        }
    }

    fn rename(&mut self, inner: &Part, renamings: &[Renaming], outer: &Part) {
        for &Renaming { from, to } in renamings {
            let Some(old) = self.read_port(inner, from) else { continue };
            let new = Symbol { name: to.name, span: to.span, ..old };
            self.resolution.occurrences.push(Occurrence::declaring(new));
            let keeps_its_name = renamings.iter().all(|pair| pair.from.name != to.name);
            for space in SPACES.into_iter().filter(|it| inner.port(from.name, *it).is_some()) {
                let kept = inner.port(to.name, space).filter(|_| keeps_its_name);
                for merged in kept.into_iter().chain(outer.port(to.name, space)) {
                    self.resolution.link(merged.span, new.span);
                }
            }
        }
    }
}

impl Elaborator<'_> {
    pub(super) fn is_for_names(&self) -> bool {
        self.record.is_some()
    }

    fn record(&mut self, write: impl FnOnce(&mut Record)) {
        if let Some(record) = &mut self.record {
            write(record);
        }
    }

    /// Steps declare no names, so for names alone a block needs none.
    pub(super) fn unless_for_names<T>(&self, values: Option<Vec<T>>) -> Option<Vec<T>> {
        if self.is_for_names() { Some(Vec::new()) } else { values }
    }

    pub(super) fn note(&mut self, name: Ident, symbol: impl FnOnce() -> Option<Symbol>) {
        self.record(|record| record.read(name, symbol()));
    }

    /// Each segment of a dotted name.
    pub(super) fn note_path(&mut self, path: &ast::Path, meant: impl FnOnce() -> Vec<Symbol>) {
        self.record(|record| {
            path.segments.iter().zip(meant()).for_each(|(name, it)| record.read(*name, Some(it)));
        });
    }

    /// An action or a place of the innermost level.
    pub(super) fn note_own(&mut self, name: Ident, space: Space) {
        self.record(|record| {
            let symbol = record.level().symbols.get(&(name.name, space)).copied();
            record.read(name, symbol);
        });
    }

    /// What was noted last, if that ends where this span does.
    pub(super) fn last_noted(&mut self, span: Span) -> Option<&mut Occurrence> {
        let last = self.record.as_mut()?.resolution.occurrences.last_mut();
        last.filter(|last| last.span.end == span.end)
    }

    pub(super) fn note_written(&mut self, span: Span) {
        self.last_noted(span).into_iter().for_each(|last| last.access = Access::Write);
    }

    pub(super) fn note_link(&mut self, first: Span, second: Span) {
        self.record(|record| record.resolution.link(first, second));
    }

    pub(super) fn note_skipped(&mut self, span: Span) {
        self.record(|record| record.resolution.skipped.push(span));
    }

    pub(super) fn note_declared(&mut self, symbol: Symbol) {
        self.record(|record| record.declare(symbol));
    }

    /// All that a body declares, also where it may not. An agent's `start` is built in.
    pub(super) fn note_declarations(&mut self, kind: BlockKind, body: &[Statement]) {
        self.record(|record| {
            let declared = body.iter().flat_map(Symbol::declared_by);
            let own = declared.filter(|it| (kind, it.kind) != (BlockKind::Agent, Kind::Entry));
            own.for_each(|symbol| record.declare(symbol));
            if let [.., outer, _] = record.open[..] {
                for constant in
                    record.resolution.levels[outer].all(Space::Value).collect::<Vec<_>>()
                {
                    record.level().symbols.entry(constant.key()).or_insert(constant);
                }
            }
        });
    }

    /// An inline submode sees the variables around it, and may hide the constants.
    pub(super) fn open_level(&mut self, span: Span) {
        self.locals.push(FxHashMap::default());
        self.record(|record| {
            let mut level = Level::new(span);
            level.symbols = record.level().symbols.clone();
            level.symbols.retain(|_, symbol| matches!(symbol.kind, Kind::Variable(_)));
            record.open.push(record.resolution.levels.len());
            record.resolution.levels.push(level);
        });
    }

    pub(super) fn close_level(&mut self) {
        self.locals.pop();
        self.record(|record| _ = record.open.pop());
    }

    pub(super) fn note_submode(&mut self, name: Name, part: &Option<Part>) {
        self.record(|record| record.level().submodes.push((name, Exports(part.clone()))));
    }

    /// The variables of a nested part are those of the block around it, which gains its actions.
    pub(super) fn note_nested(&mut self, part: &Part) {
        self.record(|record| {
            for port in part.ports() {
                let own = record.level().symbols.get(&port.key()).copied();
                match (port.kind, own) {
                    (Kind::Action(_), _) => record.list(port),
                    (Kind::Variable(_), Some(own)) => record.resolution.link(own.span, port.span),
                    _ => {}
                }
            }
        });
    }

    /// Parts that a claim compares, by the ports that they have in common.
    pub(super) fn note_compared(&mut self, first: &Part, second: &Part) {
        self.record(|record| record.join([first, second]));
    }

    /// The names that the operator of a part has, and what it wires.
    pub(super) fn note_operator(&mut self, part: &Part) {
        self.record(|record| match &part.shape {
            Shape::Renamed(inner, renamings) => record.rename(inner, renamings, part),
            Shape::Hidden(inner, names) => {
                names.iter().for_each(|name| _ = record.read_port(inner, *name));
            }
            Shape::Synchronised(parts, actions) => {
                record.join(parts.iter());
                actions.iter().for_each(|it| record.read(*it, part.port(it.name, Space::Action)));
            }
            Shape::Parallel(parts) | Shape::Serial(parts) => record.join(parts.iter()),
            Shape::Block(_) | Shape::Aliased(..) => {}
        });
    }

    pub(super) fn note_alias(&mut self, alias: Ident) {
        let declared = Occurrence::declaring(Symbol::new(alias, Kind::Instance));
        self.record(|record| record.resolution.occurrences.push(declared));
    }

    /// Resolves the names of an expression, whatever its types.
    pub(super) fn resolve_names(&mut self, expr: &ast::Expr) {
        match &expr.kind {
            ExprKind::Path(path) | ExprKind::Occurs(path) => drop(self.resolve(path)),
            ExprKind::Next(path) | ExprKind::Der(path) => drop(self.changed_variable(path)),
            ExprKind::At(path) => _ = self.place(path),
            ExprKind::Call { function, .. } => {
                if self.function_binding(function.name) != Binding::Missing
                    && let Some(item) = self.find_item(*function, "function")
                {
                    self.use_definition(item, function.span);
                }
            }
            _ => {}
        }
        expr.operands().into_iter().for_each(|operand| deep(|| self.resolve_names(operand)));
    }

    pub(super) fn resolve_names_of_value(&mut self, value: &ast::Value) {
        match value {
            ast::Value::Exactly(value) => self.resolve_names(value),
            ast::Value::Within(bounds) => {
                self.resolve_names(&bounds.low);
                self.resolve_names(&bounds.high);
            }
        }
    }
}

/// A block that does nothing. For names alone, it stands for a contract, or for what is no system.
pub(super) fn idle_part(name: Ident, variables: Vec<Variable>, contains: Option<Part>) -> Part {
    let location = Location {
        name: None,
        span: name.span,
        initial: true.into(),
        terminal: false.into(),
        behaviour: Behaviour::default(),
        contains,
        ignored: Vec::new(),
    };
    let body = Body::Automaton(Automaton {
        actions: Default::default(),
        behaviour: Behaviour::default(),
        locations: vec![location],
        edges: Vec::new(),
    });
    let block = Block { name: name.name, span: name.span, deterministic: false, variables, body };
    Part::block(block, Unknowns::default(), Fingerprint::default(), &mut Report::default())
}
