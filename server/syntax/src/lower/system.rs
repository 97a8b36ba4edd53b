use tree_sitter::Node;

use super::{Lower, chain, field, optional, parts};
use crate::ast::{ParallelOp, Renaming, SystemExpr, SystemKind};

impl Lower<'_> {
    pub(super) fn system(&mut self, mut node: Node) -> SystemExpr {
        while node.kind() == "parenthesized_system" {
            node = field(node, "system");
        }
        let kind = self.nested(node, |lower| lower.system_kind(node));
        SystemExpr { kind: kind.unwrap_or(SystemKind::Error), span: self.span(node) }
    }

    fn inner(&mut self, node: Node) -> Box<SystemExpr> {
        Box::new(self.system(field(node, "system")))
    }

    fn system_kind(&mut self, node: Node) -> SystemKind {
        match node.kind() {
            "instance" => {
                let arguments = optional(node, "arguments");
                SystemKind::Instance {
                    name: self.ident(field(node, "name")),
                    arguments: arguments
                        .map(|list| self.exprs(list, "argument"))
                        .unwrap_or_default(),
                }
            }
            "rename" => {
                let pairs = parts(node).into_iter().filter(|part| part.kind() == "renaming");
                let renamings = pairs
                    .map(|pair| Renaming {
                        from: self.ident(field(pair, "from")),
                        to: self.ident(field(pair, "to")),
                    })
                    .collect();
                SystemKind::Rename { inner: self.inner(node), renamings }
            }
            "hide" => {
                SystemKind::Hide { inner: self.inner(node), names: self.idents(node, "name") }
            }
            "alias" => {
                SystemKind::Alias { inner: self.inner(node), name: self.ident(field(node, "name")) }
            }
            _ => self.composition(node),
        }
    }

    fn composition(&mut self, node: Node) -> SystemKind {
        let (first, rest) = chain(node, |_| true);
        let is_serial = |operator: Node| operator.kind() == "+";
        let serial = is_serial(rest[0].0);
        if let Some((other, _)) = rest.iter().find(|(operator, _)| is_serial(*operator) != serial) {
            let message = "`+` and `||` do not mix without parentheses: write `(A + B) || C` or `A + (B || C)`";
            self.error(self.span(*other), message, None);
            return SystemKind::Error;
        }
        let first = Box::new(self.system(first));
        if serial {
            let rest =
                rest.into_iter().map(|(operator, part)| (self.span(operator), self.system(part)));
            return SystemKind::Serial { first, rest: rest.collect() };
        }
        let rest = rest.into_iter().map(|(operator, part)| {
            let synchronised = operator.is_named().then(|| self.idents(operator, "name"));
            (ParallelOp { synchronised, span: self.span(operator) }, self.system(part))
        });
        SystemKind::Parallel { first, rest: rest.collect() }
    }
}
