use tree_sitter::Node;

use super::{Lower, field, fields, first_token, optional, parts};
use crate::ast::{
    Block, BlockKind, Check, Claim, ForRange, Ident, ItemKind, Parameter, Rule, Using,
};
use crate::keywords::block_kind;

impl Lower<'_> {
    pub(crate) fn item(&mut self, node: Node) -> (Option<Ident>, ItemKind) {
        let kind = match node.kind() {
            "import" => {
                let path = field(node, "path");
                ItemKind::Import {
                    path: self.source(path).trim_matches('"').to_owned(),
                    span: self.span(path),
                }
            }
            "const" => ItemKind::Const(self.value(field(node, "value"))),
            "function" => ItemKind::Function {
                parameters: self.parameters(node),
                body: self.expr(field(node, "body")),
            },
            "enum" => ItemKind::Enum { variants: self.idents(node, "variant") },
            "system" => ItemKind::System {
                parameters: self.parameters(node),
                body: self.system(field(node, "body")),
            },
            "block" => ItemKind::Block(Block {
                kind: block_kind(field(node, "kind").kind()).unwrap_or(BlockKind::Contract),
                deterministic: optional(node, "deterministic").map(|word| self.span(word)),
                parameters: self.parameters(node),
                body: self.body(field(node, "body")),
            }),
            _ => ItemKind::Check(Box::new(self.check(node))),
        };
        (optional(node, "name").map(|name| self.ident(name)), kind)
    }

    fn parameters(&self, node: Node) -> Vec<Parameter> {
        let list = optional(node, "parameters").map(parts).unwrap_or_default();
        let parameter = |node: Node| Parameter {
            name: self.ident(field(node, "name")),
            ty: optional(node, "type").map(|ty| self.ty(ty)),
        };
        list.into_iter().map(parameter).collect()
    }

    fn check(&mut self, node: Node) -> Check {
        let claim = field(node, "claim");
        Check {
            subject: self.system(field(node, "subject")),
            claim: self.claim(claim),
            keyword: self.span(first_token(claim)),
            within: self.optional_expr(node, "within"),
            ranges: fields(node, "range").into_iter().map(|range| self.range(range)).collect(),
            expect_refuted: optional(node, "expected").is_some(),
        }
    }

    fn range(&mut self, node: Node) -> ForRange {
        ForRange {
            name: self.ident(field(node, "name")),
            bounds: self.bounds(field(node, "bounds")),
            split: self.optional_expr(node, "split"),
        }
    }

    fn claim(&mut self, node: Node) -> Claim {
        match first_token(node).kind() {
            "always" => Claim::Always(self.expr(field(node, "condition"))),
            "reaches" => Claim::Reaches(self.expr(field(node, "condition"))),
            "satisfies" => {
                let contract = self.system(field(node, "system"));
                let pairs = parts(node).into_iter().filter(|part| part.kind() == "part_contract");
                let using = pairs.map(|pair| Using {
                    part: self.ident(field(pair, "name")),
                    contract: self.system(field(pair, "system")),
                });
                Claim::Satisfies { contract, using: using.collect() }
            }
            "refines" => {
                let by = optional(node, "rule").map(|word| {
                    let rule = match word.kind() {
                        "direct" => Rule::Direct,
                        "compositionality" => Rule::Compositionality,
                        _ => Rule::AssumeGuarantee,
                    };
                    (rule, self.span(word))
                });
                Claim::Refines { specification: self.system(field(node, "system")), by }
            }
            "dominates" => Claim::Dominates {
                other: self.system(field(node, "system")),
                on: fields(node, "variable").into_iter().map(|path| self.path(path)).collect(),
                tolerance: self.optional_expr(node, "tolerance"),
            },
            _ => Claim::Bisimilar(self.system(field(node, "system"))),
        }
    }
}
