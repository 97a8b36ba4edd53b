use tree_sitter::Node;

use super::{Lower, field, fields, first_token, optional, parts};
use crate::ast::{
    Direction, Guard, Role, Statement, StatementKind, Submode, Transition, TransitionKind, Type,
    TypeKind, Update, Variables,
};
use crate::lexer::documentation;

impl Lower<'_> {
    pub(crate) fn body(&mut self, node: Node) -> Vec<Statement> {
        let statements =
            |lower: &mut Self| parts(node).into_iter().map(|node| lower.statement(node)).collect();
        self.nested(node, statements).unwrap_or_default()
    }

    pub(super) fn ty(&self, node: Node) -> Type {
        let kind = match first_token(node).kind() {
            "real" => TypeKind::Real,
            "discrete" => TypeKind::DiscreteReal,
            "clock" => TypeKind::Clock,
            "bool" => TypeKind::Bool,
            "int" => TypeKind::Int,
            "nat" => TypeKind::Nat,
            "event" => TypeKind::Event,
            _ => TypeKind::Named(self.ident(node)),
        };
        Type { kind, span: self.span(node) }
    }

    fn statement(&mut self, node: Node) -> Statement {
        let (span, keyword) = (self.span(node), first_token(node));
        self.in_flow = keyword.kind() == "flow";
        let kind = self.statement_kind(node, keyword.kind());
        self.in_flow = false;
        let doc = documentation(self.tokens, span.start as usize);
        Statement { kind, doc, span, keyword: self.span(keyword) }
    }

    fn optional_body(&mut self, node: Node) -> Vec<Statement> {
        optional(node, "body").map(|body| self.body(body)).unwrap_or_default()
    }

    fn statement_kind(&mut self, node: Node, keyword: &str) -> StatementKind {
        match (node.kind(), keyword) {
            ("variables", _) => StatementKind::Variables(self.variables(node, keyword)),
            ("const", _) => StatementKind::Const {
                name: self.ident(field(node, "name")),
                value: self.value(field(node, "value")),
            },
            ("actions", _) => {
                let direction = match keyword {
                    "input" => Some(Direction::Input),
                    "output" => Some(Direction::Output),
                    _ => None,
                };
                StatementKind::Actions { direction, names: self.idents(node, "name") }
            }
            ("location", _) => StatementKind::Locations {
                names: self.idents(node, "name"),
                body: self.optional_body(node),
            },
            ("submode", _) => {
                let definition = match optional(node, "system") {
                    Some(system) => Submode::Instance(self.system(system)),
                    None => Submode::Inline(self.optional_body(node)),
                };
                StatementKind::Submode { name: self.ident(field(node, "name")), definition }
            }
            ("transition", _) => {
                StatementKind::Transition(Box::new(self.transition(node, keyword)))
            }
            ("define", _) => {
                let definitions = parts(node).into_iter();
                let pairs = definitions
                    .map(|node| (self.ident(field(node, "name")), self.expr(field(node, "value"))));
                StatementKind::Define(pairs.collect())
            }
            (_, "entry") => StatementKind::Entries(self.idents(node, "name")),
            (_, "exit") => StatementKind::Exits(self.idents(node, "name")),
            (_, "ignore") => StatementKind::Ignore(self.idents(node, "name")),
            (_, "contains") => StatementKind::Contains(self.system(field(node, "system"))),
            (_, "environment") => StatementKind::Environment(self.system(field(node, "system"))),
            _ => {
                let conditions = fields(node, "condition")
                    .into_iter()
                    .map(|node| self.condition(node))
                    .collect();
                match keyword {
                    "flow" => StatementKind::Flow(conditions),
                    "inv" => StatementKind::Invariant(conditions),
                    "init" => StatementKind::Init(conditions),
                    "final" => StatementKind::Final(conditions),
                    "assume" => StatementKind::Assume(conditions),
                    _ => StatementKind::Guarantee(conditions),
                }
            }
        }
    }

    fn variables(&mut self, node: Node, keyword: &str) -> Variables {
        let role = match keyword {
            "input" => Role::Input,
            "output" => Role::Output,
            "shared" => Role::Shared,
            _ => Role::Private,
        };
        let initial = optional(node, "value").map(|value| self.value(value));
        Variables {
            role,
            names: self.idents(node, "name"),
            ty: self.ty(field(node, "type")),
            initial,
        }
    }

    fn transition(&mut self, node: Node, keyword: &str) -> Transition {
        let kind = match keyword {
            "edge" => TransitionKind::Edge,
            "jump" => TransitionKind::Jump,
            _ => TransitionKind::Flow,
        };
        let otherwise = optional(node, "otherwise").map(|word| Guard::Otherwise(self.span(word)));
        Transition {
            kind,
            sources: fields(node, "source").into_iter().map(|source| self.path(source)).collect(),
            target: self.path(field(node, "target")),
            urgent: optional(node, "urgent").map(|word| self.span(word)),
            action: optional(node, "action").map(|action| self.ident(action)),
            guard: self.optional_expr(node, "guard").map(Guard::When).or(otherwise),
            updates: fields(node, "update").into_iter().map(|update| self.update(update)).collect(),
        }
    }

    fn update(&mut self, node: Node) -> Update {
        match node.kind() {
            "assignment" => Update::Assign {
                target: self.ident(field(node, "name")),
                value: self.expr(field(node, "value")),
            },
            "issue" => Update::Issue(self.ident(field(node, "name"))),
            _ => Update::Predicate(self.condition(node)),
        }
    }
}
