//! The search for reachable states that all engines share, in the shape of TChecker's.
//!
//! - A *symbolic state* is a set of states of the system at one location.
//! - A *transition system* gives the initial symbolic states, and the successors of each.
//! - The *graph* has a node for each symbolic state that was kept, with the node that it came from.
//! - The *waiting list* has the nodes whose successors are still to be found.
//! - One symbolic state *subsumes* another if every run from the second is matched by one from the
//!   first, as when it includes it. The *passed list* has the nodes that no later one has subsumed.
//!
//! Each node is expanded in the end, or subsumed by a later one. So once none waits, each reachable
//! state is matched by a state of an expanded node, provided that the transition system drops a
//! successor only if a node subsumes it.

use std::collections::VecDeque;

/// An index into the graph.
pub(crate) type NodeId = usize;

pub(crate) trait TransitionSystem {
    type State;
    /// How a symbolic state was reached from its parent.
    type Label;
    /// Why the search ends while nodes still wait.
    type Stop;

    fn search(&mut self) -> &mut Search<Self::State, Self::Label>;

    /// Adds the initial symbolic states to the search.
    fn start(&mut self) -> Result<(), Self::Stop>;

    /// Checks a node against the goal, if that was not done as it was added, and adds its successors.
    fn expand(&mut self, node: NodeId) -> Result<(), Self::Stop>;

    /// Searches from an empty graph until no node waits.
    fn explore(&mut self) -> Result<(), Self::Stop> {
        *self.search() = Search::default();
        self.start()?;
        while let Some(node) = self.search().waiting.pop_front() {
            if !self.search().graph[node].is_subsumed {
                self.expand(node)?;
            }
        }
        Ok(())
    }
}

pub(crate) struct Node<State, Label> {
    /// An engine that does not use the passed list may take a large state out as it expands it.
    pub state: State,
    pub parent: Option<NodeId>,
    pub label: Label,
    pub is_subsumed: bool,
}

pub(crate) struct Search<State, Label> {
    pub graph: Vec<Node<State, Label>>,
    /// The first is expanded next.
    pub waiting: VecDeque<NodeId>,
    /// By the index of a location, the oldest first.
    passed: Vec<Vec<NodeId>>,
}

impl<State, Label> Default for Search<State, Label> {
    fn default() -> Self {
        Self { graph: Vec::new(), waiting: VecDeque::new(), passed: Vec::new() }
    }
}

/// The graph and the waiting list.
impl<State, Label> Search<State, Label> {
    /// Adds a node that waits behind all others, which makes the search breadth-first.
    pub fn push(&mut self, state: State, parent: Option<NodeId>, label: Label) -> NodeId {
        self.waiting.push_back(self.graph.len());
        self.graph.push(Node { state, parent, label, is_subsumed: false });
        self.graph.len() - 1
    }

    /// Lets the node that was added last be expanded next.
    pub fn prefer_latest(&mut self) {
        self.waiting.rotate_right(1);
    }

    /// A node, its parent, and so on up to an initial one.
    pub fn ancestors(&self, node: Option<NodeId>) -> impl Iterator<Item = &Node<State, Label>> {
        std::iter::successors(node, |node| self.graph[*node].parent).map(|node| &self.graph[node])
    }

    /// The labels from an initial node down to this one.
    pub fn path(&self, node: NodeId) -> Vec<&Label> {
        let mut labels = Vec::from_iter(self.ancestors(Some(node)).map(|node| &node.label));
        labels.reverse();
        labels
    }
}

/// Subsumption. An engine that subsumes by something other than its nodes keeps that itself.
impl<State, Label> Search<State, Label> {
    pub fn passed(&self, location: usize) -> &[NodeId] {
        self.passed.get(location).map_or(&[], Vec::as_slice)
    }

    /// Whether a passed state of the location is one that `subsumes`. The latest are likeliest to.
    pub fn is_subsumed(&self, location: usize, subsumes: impl Fn(&State) -> bool) -> bool {
        self.passed(location).iter().rev().any(|node| subsumes(&self.graph[*node].state))
    }

    /// Puts a node on the passed list, in place of each old one for which `subsumes(new, old)`.
    pub fn pass(
        &mut self,
        location: usize,
        node: NodeId,
        subsumes: impl Fn(&State, &State) -> bool,
    ) {
        self.passed.resize_with(self.passed.len().max(location + 1), Vec::new);
        self.passed[location].retain(|&old| {
            self.graph[old].is_subsumed = subsumes(&self.graph[node].state, &self.graph[old].state);
            !self.graph[old].is_subsumed
        });
        self.passed[location].push(node);
    }
}
