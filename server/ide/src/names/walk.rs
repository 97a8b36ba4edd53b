//! Finds every name of an item, with its meaning.

use std::rc::Rc;

use hybrid_syntax::ast::*;

use super::locals::{Locals, declarations};
use super::members::{self, Member};
use super::{Access, Home, Interface, Kind, Names, Occurrence, Scope, Space, Symbol};
use crate::tree::{self, Node};

impl<'a> Names<'a> {
    /// In the order of the text. Names that mean nothing are left out.
    pub fn occurrences(&mut self, home: Home<'a>) -> Vec<Occurrence> {
        let (scope, locals) = (self.scope(home.path), self.locals(home));
        let declared = Symbol::of_item(home.item).into_iter().chain(Symbol::variants_of(home.item));
        let found = declared.chain(declarations(home)).map(Occurrence::declaring).collect();
        let mut walker = Walker { names: self, home, scope, subject: None, found };
        walker.item(&locals);
        let mut found = walker.found;
        found.sort_by_key(|occurrence| occurrence.span);
        if home.item.broken {
            found.extend(self.guesses(home, &found));
            found.sort_by_key(|occurrence| occurrence.span);
        }
        found.dedup_by_key(|occurrence| occurrence.span);
        found
    }
}

/// The system that a property is about.
struct Subject<'a> {
    system: &'a SystemExpr,
    interface: Rc<Interface>,
    /// Worked out when a name is not in the interface.
    members: Option<Vec<Member>>,
}

struct Walker<'n, 'a> {
    names: &'n mut Names<'a>,
    home: Home<'a>,
    scope: Rc<Scope<'a>>,
    subject: Option<Subject<'a>>,
    found: Vec<Occurrence>,
}

impl<'a> Walker<'_, 'a> {
    fn item(&mut self, locals: &Locals) {
        let item = self.home.item;
        tree::parameters(item).iter().filter_map(|it| it.ty).for_each(|ty| self.ty(ty));
        match &item.kind {
            ItemKind::Check(check) => self.check(locals, check),
            _ => self.children(locals, Node::Item(item)),
        }
    }

    fn children(&mut self, locals: &Locals, node: Node) {
        for child in node.children() {
            match child {
                Node::Statement(statement) => self.statement(locals, statement),
                Node::System(system) => drop(self.system(locals, system)),
                _ => self.expressions(locals, child),
            }
        }
    }

    fn note(&mut self, name: Ident, symbol: Option<Symbol>, access: Access) {
        self.found.extend(symbol.map(|symbol| Occurrence { span: name.span, symbol, access }));
    }

    fn ty(&mut self, ty: Type) {
        if let TypeKind::Named(name) = ty.kind {
            self.note(name, self.scope.symbol(name.name), Access::Read);
        }
    }

    fn statement(&mut self, locals: &Locals, statement: &Statement) {
        let mut local = |name: &Ident, space, access| {
            self.note(*name, locals.get(name.name, space), access);
        };
        match &statement.kind {
            StatementKind::Variables(declared) => self.ty(declared.ty),
            StatementKind::Submode { definition: Submode::Inline(body), .. } => {
                self.found
                    .extend(body.iter().flat_map(Symbol::declared_by).map(Occurrence::declaring));
                let inner = self.names.enter(self.home, locals, body);
                return self.children(&inner, Node::Statement(statement));
            }
            StatementKind::Submode { definition: Submode::Instance(system), .. }
            | StatementKind::Contains(system) => {
                for inner in self.system(locals, system).symbols() {
                    if let (Kind::Variable(_), Some(own)) =
                        (inner.kind, locals.get(inner.name, Space::Value))
                    {
                        self.names.link(own.span, inner.span);
                    }
                }
                return;
            }
            StatementKind::Ignore(actions) => {
                actions.iter().for_each(|action| local(action, Space::Action, Access::Read));
            }
            StatementKind::Define(all) => {
                all.iter().for_each(|(name, _)| local(name, Space::Value, Access::Write));
            }
            StatementKind::Transition(step) => {
                step.action.iter().for_each(|action| local(action, Space::Action, Access::Read));
                for update in &step.updates {
                    if let Update::Assign { target, .. } | Update::Issue(target) = update {
                        local(target, Space::Value, Access::Write);
                    }
                }
                step.sources.iter().chain([&step.target]).for_each(|end| self.place(locals, end));
            }
            _ => {}
        }
        self.children(locals, Node::Statement(statement));
    }

    fn place(&mut self, locals: &Locals, path: &Path) {
        let first = path.segments[0];
        self.note(first, locals.get(first.name, Space::Place), Access::Read);
        if let Some(point) = path.segments.get(1) {
            let symbol = locals.points(first.name).find(|known| known.name == point.name);
            self.note(*point, symbol, Access::Read);
        }
    }

    fn system(&mut self, locals: &Locals, system: &SystemExpr) -> Rc<Interface> {
        self.expressions(locals, Node::System(system));
        self.names.resolve_system(self.home.path, system, &mut self.found)
    }

    fn check(&mut self, locals: &Locals, check: &'a Check) {
        let interface = self.system(locals, &check.subject);
        let subject =
            Subject { system: &check.subject, interface: interface.clone(), members: None };
        let mut judged = None;
        match &check.claim {
            Claim::Always(property) | Claim::Reaches(property) => {
                self.subject = Some(subject);
                self.expressions(locals, Node::Expr(property));
                judged = Some(property.span);
            }
            Claim::Satisfies { contract, using } => {
                self.compare(locals, &interface, contract);
                using.iter().for_each(|using| self.using(locals, &check.subject, using));
            }
            Claim::Refines { specification: other, .. } | Claim::Bisimilar(other) => {
                self.compare(locals, &interface, other);
            }
            Claim::Dominates { other, on, .. } => {
                let interface = self.system(locals, other);
                let sides = [subject, Subject { system: other, interface, members: None }];
                let [narrow, wide] = sides.map(|side| {
                    self.subject = Some(side);
                    on.iter().map(|path| self.member(path, Space::Value)).collect::<Vec<_>>()
                });
                for (narrow, wide) in narrow.into_iter().zip(wide).filter_map(|(a, b)| a.zip(b)) {
                    self.names.link(narrow.span, wide.span);
                }
            }
        }
        self.subject = None;
        for child in Node::Item(self.home.item).children() {
            if matches!(child, Node::Expr(expr) if Some(expr.span) != judged) {
                self.expressions(locals, child);
            }
        }
    }

    fn compare(&mut self, locals: &Locals, interface: &Interface, other: &SystemExpr) {
        let other = self.system(locals, other);
        self.names.pair(interface, &other);
    }

    fn using(&mut self, locals: &Locals, whole: &'a SystemExpr, using: &Using) {
        let parts = self.names.parts(self.home.path, whole);
        let part = parts.into_iter().find(|(symbol, ..)| symbol.name == using.part.name);
        self.note(using.part, part.map(|(symbol, ..)| symbol), Access::Read);
        let interface = part.map(|(_, path, part)| self.names.interface(path, part));
        self.compare(locals, &interface.unwrap_or_default(), &using.contract);
    }

    /// All expressions at or under a node.
    fn expressions(&mut self, locals: &Locals, node: Node) {
        for node in node.descendants() {
            let Node::Expr(expr) = node else { continue };
            match &expr.kind {
                ExprKind::Path(path) | ExprKind::Occurs(path) => self.value(locals, path, false),
                ExprKind::Next(path) | ExprKind::Der(path) => self.value(locals, path, true),
                ExprKind::At(path) => drop(self.member(path, Space::Place)),
                ExprKind::Call { function, .. } => {
                    let is_meant = |symbol: &Symbol| {
                        symbol.kind == Kind::Function
                            || crate::vocabulary::function(&function.name).is_none()
                    };
                    let symbol = self.scope.symbol(function.name).filter(is_meant);
                    self.note(*function, symbol, Access::Read);
                }
                _ => {}
            }
        }
    }

    fn value(&mut self, locals: &Locals, path: &Path, changes: bool) {
        let first = path.segments[0];
        if let (Some(local), [_]) = (locals.get(first.name, Space::Value), &path.segments[..]) {
            // In a property, a `for` variable clashes with a variable of the system.
            if let Some(rival) = self.member_symbols(path, Space::Value) {
                self.names.link(local.span, rival[0].span);
            }
            let writes = changes && !local.kind.is_input();
            return self.note(
                first,
                Some(local),
                if writes { Access::Write } else { Access::Read },
            );
        }
        if self.member(path, Space::Value).is_some() {
            return;
        }
        let definition = self.scope.symbol(first.name);
        let variants = |name: Name| self.scope.variants.get(&name).map_or(&[][..], Vec::as_slice);
        match (&path.segments[1..], definition, variants(first.name)) {
            ([], Some(Symbol { kind: Kind::Constant, .. }), _) | ([], _, []) => {
                self.note(first, definition, Access::Read);
            }
            ([], _, &[only]) => self.note(first, Some(only), Access::Read),
            ([name], Some(owner), _) => {
                let variant = variants(name.name).iter().find(|it| it.span.item == owner.span.item);
                self.note(*name, variant.copied(), Access::Read);
                self.note(first, definition, Access::Read);
            }
            _ => {}
        }
    }

    /// Notes a variable or a place of the subject.
    fn member(&mut self, path: &Path, space: Space) -> Option<Symbol> {
        let meant = self.member_symbols(path, space)?;
        let segments = path.segments.iter().zip(&meant);
        self.found.extend(segments.map(|(name, symbol)| Occurrence::read(*name, *symbol)));
        meant.last().copied()
    }

    fn member_symbols(&mut self, path: &Path, space: Space) -> Option<Vec<Symbol>> {
        let Subject { system, interface, members } = self.subject.as_mut()?;
        if let ([only], Space::Value) = (&path.segments[..], space)
            && let Some(visible) = interface.get(only.name, space)
        {
            return Some(vec![visible]);
        }
        let members = members.get_or_insert_with(|| self.names.members(self.home.path, system));
        let written: Vec<Name> = path.segments.iter().map(|segment| segment.name).collect();
        members::find(members, &written, space)
    }
}
