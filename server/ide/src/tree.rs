//! One view of all kinds of syntax, for features that go by nesting alone.

use hybrid_syntax::ast::*;

#[derive(Clone, Copy)]
pub(crate) enum Node<'a> {
    Item(&'a Item),
    Statement(&'a Statement),
    System(&'a SystemExpr),
    Expr(&'a Expr),
}

impl<'a> Node<'a> {
    pub fn span(self) -> Span {
        match self {
            Self::Item(item) => item.span(),
            Self::Statement(statement) => statement.span,
            Self::System(system) => system.span,
            Self::Expr(expr) => expr.span,
        }
    }

    pub fn children(self) -> Vec<Self> {
        match self {
            Self::Item(item) => of_item(item),
            Self::Statement(statement) => of_statement(statement),
            Self::System(system) => of_system(system),
            Self::Expr(expr) => expr.operands().into_iter().map(Self::Expr).collect(),
        }
    }

    /// Itself and all under it, each before its children.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children().into_iter().rev());
            Some(node)
        })
    }

    /// The nodes of an item that cover a span, from the item inward.
    pub fn around(item: &'a Item, span: Span) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(Self::Item(item)), move |node| {
            node.children().into_iter().find(|child| covers(child.span(), span))
        })
    }

    pub fn statement(self) -> Option<&'a Statement> {
        match self {
            Self::Statement(statement) => Some(statement),
            _ => None,
        }
    }

    /// The statements between its braces.
    pub fn body(self) -> &'a [Statement] {
        match self {
            Self::Item(Item { kind: ItemKind::Block(block), .. }) => &block.body,
            Self::Statement(statement) => match &statement.kind {
                StatementKind::Locations { body, .. }
                | StatementKind::Submode { definition: Submode::Inline(body), .. } => body,
                _ => &[],
            },
            _ => &[],
        }
    }

    /// The name and the arguments, if it is a call or an instance.
    pub fn call(self) -> Option<(Ident, &'a [Expr])> {
        match self {
            Self::Expr(Expr { kind: ExprKind::Call { function: name, arguments }, .. })
            | Self::System(SystemExpr { kind: SystemKind::Instance { name, arguments }, .. }) => {
                Some((*name, arguments))
            }
            _ => None,
        }
    }
}

pub(crate) fn covers(outer: Span, inner: Span) -> bool {
    outer.item == inner.item && outer.start <= inner.start && inner.end <= outer.end
}

/// The innermost statement that covers a span.
pub(crate) fn statement_at(item: &Item, span: Span) -> Option<&Statement> {
    Node::around(item, span).filter_map(Node::statement).last()
}

pub(crate) fn parameters(item: &Item) -> &[Parameter] {
    match &item.kind {
        ItemKind::Function { parameters, .. } | ItemKind::System { parameters, .. } => parameters,
        ItemKind::Block(block) => &block.parameters,
        _ => &[],
    }
}

pub(crate) fn block_kind(item: &Item) -> Option<BlockKind> {
    match &item.kind {
        ItemKind::Block(block) => Some(block.kind),
        _ => None,
    }
}

fn of_value(value: &Value) -> Vec<Node<'_>> {
    match value {
        Value::Exactly(expr) => vec![Node::Expr(expr)],
        Value::Within(bounds) => vec![Node::Expr(&bounds.low), Node::Expr(&bounds.high)],
    }
}

fn of_item(item: &Item) -> Vec<Node<'_>> {
    match &item.kind {
        ItemKind::Import { .. } | ItemKind::Enum { .. } | ItemKind::Stray => Vec::new(),
        ItemKind::Const(value) => of_value(value),
        ItemKind::Function { body, .. } => vec![Node::Expr(body)],
        ItemKind::System { body, .. } => vec![Node::System(body)],
        ItemKind::Block(block) => block.body.iter().map(Node::Statement).collect(),
        ItemKind::Check(check) => of_check(check),
    }
}

fn of_check(check: &Check) -> Vec<Node<'_>> {
    let mut nodes = vec![Node::System(&check.subject)];
    match &check.claim {
        Claim::Always(property) | Claim::Reaches(property) => nodes.push(Node::Expr(property)),
        Claim::Satisfies { contract, using } => {
            nodes.push(Node::System(contract));
            nodes.extend(using.iter().map(|using| Node::System(&using.contract)));
        }
        Claim::Refines { specification: other, .. } | Claim::Bisimilar(other) => {
            nodes.push(Node::System(other));
        }
        Claim::Dominates { other, tolerance, .. } => {
            nodes.push(Node::System(other));
            nodes.extend(tolerance.iter().map(Node::Expr));
        }
    }
    nodes.extend(check.within.iter().map(Node::Expr));
    for ForRange { bounds, split, .. } in &check.ranges {
        nodes.extend([&bounds.low, &bounds.high].into_iter().chain(split).map(Node::Expr));
    }
    nodes
}

fn of_statement(statement: &Statement) -> Vec<Node<'_>> {
    use StatementKind::*;
    match &statement.kind {
        Variables(variables) => variables.initial.iter().flat_map(of_value).collect(),
        Const { value, .. } => of_value(value),
        Actions { .. } | Entries(_) | Exits(_) | Ignore(_) => Vec::new(),
        Locations { body, .. } | Submode { definition: self::Submode::Inline(body), .. } => {
            body.iter().map(Node::Statement).collect()
        }
        Submode { definition: self::Submode::Instance(system), .. }
        | Contains(system)
        | Environment(system) => vec![Node::System(system)],
        Transition(step) => {
            let updates = step.updates.iter().filter_map(|update| match update {
                Update::Assign { value: expr, .. } | Update::Predicate(expr) => Some(expr),
                Update::Issue(_) => None,
            });
            condition(step).into_iter().chain(updates).map(Node::Expr).collect()
        }
        Flow(all) | Invariant(all) | Init(all) | Final(all) | Assume(all) | Guarantee(all) => {
            all.iter().map(Node::Expr).collect()
        }
        Define(definitions) => definitions.iter().map(|(_, value)| Node::Expr(value)).collect(),
    }
}

/// What follows `when`.
pub(crate) fn condition(step: &Transition) -> Option<&Expr> {
    match &step.guard {
        Some(Guard::When(condition)) => Some(condition),
        _ => None,
    }
}

fn of_system(system: &SystemExpr) -> Vec<Node<'_>> {
    match &system.kind {
        SystemKind::Instance { arguments, .. } => arguments.iter().map(Node::Expr).collect(),
        _ => operands(system).into_iter().map(Node::System).collect(),
    }
}

pub(crate) fn operands(system: &SystemExpr) -> Vec<&SystemExpr> {
    match &system.kind {
        SystemKind::Instance { .. } | SystemKind::Error => Vec::new(),
        SystemKind::Parallel { first, rest } => chain(&**first, rest),
        SystemKind::Serial { first, rest } => chain(&**first, rest),
        SystemKind::Rename { inner, .. }
        | SystemKind::Hide { inner, .. }
        | SystemKind::Alias { inner, .. } => vec![inner],
    }
}

fn chain<'a, Operator, T>(first: &'a T, rest: &'a [(Operator, T)]) -> Vec<&'a T> {
    [first].into_iter().chain(rest.iter().map(|(_, operand)| operand)).collect()
}
