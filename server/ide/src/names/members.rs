//! The variables and places of a whole system, as a property names them.

use std::path::Path;

use hybrid_core::deep;
use hybrid_syntax::ast::{
    ItemKind, Name, Statement, StatementKind, Submode, SystemExpr, SystemKind, Value,
};
use itertools::Itertools;

use super::{Kind, Names, Space, Symbol};
use crate::tree::{Node, operands};

/// A system may contain itself, or be too large to write out. The elaborator refuses both.
const MAX_VISITS: usize = 50_000;
const MAX_QUALIFIERS: usize = 64;

pub(super) struct Member {
    /// The instances, locations and submodes on the way to it, and last itself.
    pub path: Vec<Symbol>,
    pub symbol: Symbol,
    /// It is a port as one instance declares it, which only a dotted name can mean.
    pub is_port: bool,
}

/// What each segment of a dotted name means, unless the name is unknown or ambiguous.
pub(super) fn find(members: &[Member], written: &[Name], space: Space) -> Option<Vec<Symbol>> {
    let fitting = members.iter().filter(|member| {
        member.symbol.key() == (written[written.len() - 1], space)
            && (written.len() > 1 || !member.is_port)
    });
    let mut ranked: Vec<_> = fitting
        .filter_map(|member| {
            let meant = subsequence(&member.path, written)?;
            let skips = !member.path.ends_with(&meant);
            Some(((member.is_port, skips, member.path.len() != meant.len()), meant))
        })
        .collect();
    let best = ranked.iter().map(|(rank, _)| *rank).min()?;
    ranked.retain(|(rank, _)| *rank == best);
    ranked.pop().filter(|_| ranked.is_empty()).map(|(_, meant)| meant)
}

/// Those that their bare name means.
pub(super) fn unambiguous<'m>(members: impl Iterator<Item = &'m Member>) -> Vec<Symbol> {
    let mut symbols: Vec<_> = members.filter(|it| !it.is_port).map(|it| it.symbol).collect();
    let counts = symbols.iter().counts_by(|symbol| symbol.name);
    symbols.retain(|symbol| counts[&symbol.name] == 1);
    symbols
}

/// The last symbols of a path that have the written names, in their order.
pub(super) fn subsequence(path: &[Symbol], written: &[Name]) -> Option<Vec<Symbol>> {
    let mut earlier = path.iter().rev();
    let meant = written.iter().rev().map(|name| earlier.find(|it| it.name == *name).copied());
    let mut meant = meant.collect::<Option<Vec<_>>>()?;
    meant.reverse();
    Some(meant)
}

impl<'a> Names<'a> {
    pub(super) fn members(&mut self, path: &'a Path, system: &SystemExpr) -> Vec<Member> {
        let mut expander = Expander { names: self, members: Vec::new(), visits: 0 };
        expander.system(path, system, &[], None);
        expander.members
    }

    /// The operands of `||`, to any depth, each under the name by which `using` knows it.
    pub(super) fn parts<'s>(
        &mut self,
        path: &'a Path,
        system: &'s SystemExpr,
    ) -> Vec<(Symbol, &'a Path, &'s SystemExpr)>
    where
        'a: 's,
    {
        let (mut parts, mut pending) = (Vec::new(), vec![(path, system, true)]);
        for _ in 0..MAX_VISITS {
            let Some((path, part, is_operand)) = pending.pop() else { break };
            parts.extend(
                self.own_name(path, part).filter(|_| is_operand).map(|it| (it, path, part)),
            );
            match &part.kind {
                SystemKind::Parallel { .. } => {
                    pending.extend(operands(part).into_iter().rev().map(|it| (path, it, true)));
                }
                SystemKind::Instance { name, .. } => {
                    if let Some(home) = self.definition(path, name.name)
                        && let ItemKind::System { body, .. } = &home.item.kind
                    {
                        pending.push((home.path, body, false));
                    }
                }
                _ => {}
            }
        }
        parts
    }

    fn own_name(&mut self, path: &'a Path, part: &SystemExpr) -> Option<Symbol> {
        match &part.kind {
            SystemKind::Instance { name, .. } => self.scope(path).symbol(name.name),
            SystemKind::Alias { name, .. } => Some(Symbol::new(*name, Kind::Instance)),
            SystemKind::Rename { inner, .. } | SystemKind::Hide { inner, .. } => {
                self.own_name(path, inner)
            }
            _ => None,
        }
    }
}

struct Expander<'n, 'a> {
    names: &'n mut Names<'a>,
    members: Vec<Member>,
    visits: usize,
}

impl<'a> Expander<'_, 'a> {
    fn may_go_on(&mut self, prefix: &[Symbol]) -> bool {
        self.visits += 1;
        self.visits < MAX_VISITS && prefix.len() < MAX_QUALIFIERS
    }

    /// `alias` is the name that its one block goes by.
    fn system(
        &mut self,
        path: &'a Path,
        system: &SystemExpr,
        prefix: &[Symbol],
        alias: Option<Symbol>,
    ) {
        if !self.may_go_on(prefix) {
            return;
        }
        let (mut prefix, mut alias) = (prefix.to_vec(), alias);
        match &system.kind {
            SystemKind::Instance { name, .. } => {
                let Some(home) = self.names.definition(path, name.name) else { return };
                return deep(|| match &home.item.kind {
                    ItemKind::System { body, .. } => self.system(home.path, body, &prefix, alias),
                    _ => {
                        prefix.extend(alias.or(Symbol::of_item(home.item)));
                        self.body(home.path, Node::Item(home.item).body(), &prefix);
                    }
                });
            }
            SystemKind::Hide { inner, names } => {
                let inner = self.names.interface(path, inner);
                for port in names.iter().filter_map(|it| inner.ports.get(&(it.name, Space::Value)))
                {
                    let path = [&prefix[..], &[alias.unwrap_or(port.owner), port.symbol]].concat();
                    self.members.push(Member { path, symbol: port.symbol, is_port: false });
                }
            }
            SystemKind::Alias { inner, name } => {
                let instance = Symbol::new(*name, Kind::Instance);
                match self.is_one_block(path, inner) {
                    true => alias = alias.or(Some(instance)),
                    false => prefix.push(instance),
                }
            }
            _ => {}
        }
        for operand in operands(system) {
            self.system(path, operand, &prefix, alias);
        }
    }

    fn is_one_block(&mut self, path: &'a Path, system: &SystemExpr) -> bool {
        let SystemKind::Instance { name, .. } = system.kind else {
            return matches!(operands(system)[..], [inner] if self.is_one_block(path, inner));
        };
        match self.names.definition(path, name.name).map(|home| (home.path, &home.item.kind)) {
            Some((path, ItemKind::System { body, .. })) => {
                self.may_go_on(&[]) && deep(|| self.is_one_block(path, body))
            }
            _ => true,
        }
    }

    fn body(&mut self, path: &'a Path, body: &[Statement], prefix: &[Symbol]) {
        for statement in body {
            if let StatementKind::Contains(system) = &statement.kind {
                self.system(path, system, prefix, None);
            }
            for symbol in Symbol::declared_by(statement) {
                let whole = [prefix, &[symbol]].concat();
                let is_hidden = match &statement.kind {
                    StatementKind::Actions { .. } => true,
                    StatementKind::Const { value, .. } => {
                        matches!(value, Value::Exactly(_))
                    }
                    StatementKind::Submode { definition: Submode::Instance(system), .. } => {
                        self.system(path, system, prefix, Some(symbol));
                        false
                    }
                    _ => false,
                };
                self.body(path, Node::Statement(statement).body(), &whole);
                if !is_hidden {
                    let is_port = symbol.kind.is_port() && symbol.kind.space() == Space::Value;
                    self.members.push(Member { path: whole, symbol, is_port });
                }
            }
        }
    }
}
