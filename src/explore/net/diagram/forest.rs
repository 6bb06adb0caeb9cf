//! Sets of markings as multi-valued decision diagrams, with one level for each place.
//!
//! Invariants: equal sets are one node. No level is skipped, so all nodes under a node are one level
//! lower. Edges are in the order of their token counts, and none leads to the empty set.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::explore::net::LOOK_UP;
use crate::explore::net::portfolio::{Meter, Pause};
use crate::limits::deeper;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32);

pub const EMPTY: Node = Node(0);
/// The set of the one marking of no places.
pub const UNIT: Node = Node(1);

/// A number of tokens, with the markings of the lower places that go with it.
pub type Edge = (u32, Node);
pub type Edges = SmallVec<[Edge; 4]>;

/// The bytes that an entry of a hash table takes, with the room that is kept free beside it.
pub const BYTES_PER_ENTRY: usize = 16;

pub struct Forest {
    edges: Vec<Edge>,
    /// Where the edges of each node begin, and where those of the last end.
    starts: Vec<u32>,
    unique: HashTable<Node>,
    unions: FxHashMap<(Node, Node), Node>,
}

impl Default for Forest {
    fn default() -> Forest {
        let (edges, unique, unions) = Default::default();
        Forest { edges, starts: vec![0; 3], unique, unions }
    }
}

fn slice<'a>(edges: &'a [Edge], starts: &[u32], Node(node): Node) -> &'a [Edge] {
    &edges[starts[node as usize] as usize..starts[node as usize + 1] as usize]
}

impl Forest {
    pub fn edges(&self, node: Node) -> &[Edge] {
        slice(&self.edges, &self.starts, node)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.edges[..]) + BYTES_PER_ENTRY * (self.unique.len() + self.unions.len())
    }

    pub fn node(&mut self, wanted: &[Edge]) -> Result<Node, Pause> {
        if wanted.is_empty() {
            return Ok(EMPTY);
        }
        let Forest { edges, starts, unique, .. } = self;
        let hash = FxBuildHasher.hash_one(wanted);
        if let Some(&known) = unique.find(hash, |&node| slice(edges, starts, node) == wanted) {
            return Ok(known);
        }
        let node = Node(starts.len() as u32 - 1);
        starts.push(u32::try_from(edges.len() + wanted.len()).map_err(|_| Pause::GivesUp)?);
        edges.extend(wanted);
        unique
            .insert_unique(hash, node, |&node| FxBuildHasher.hash_one(slice(edges, starts, node)));
        Ok(node)
    }

    pub fn union(&mut self, left: Node, right: Node, meter: &mut Meter) -> Result<Node, Pause> {
        let (left, right) = (left.min(right), left.max(right));
        if left == EMPTY || left == right {
            return Ok(right);
        }
        if let Some(&known) = self.unions.get(&(left, right)) {
            meter.count(LOOK_UP / 2);
            return Ok(known);
        }
        let (mut edges, mut i, mut j) = (Edges::new(), 0, 0);
        while let (Some(&a), Some(&b)) = (self.edges(left).get(i), self.edges(right).get(j)) {
            edges.push(match a.0 == b.0 {
                true => (a.0, deeper(|| self.union(a.1, b.1, meter))?),
                false => a.min(b),
            });
            (i, j) = (i + usize::from(a.0 <= b.0), j + usize::from(b.0 <= a.0));
        }
        edges.extend(self.edges(left)[i..].iter().chain(&self.edges(right)[j..]).copied());
        let union = self.node(&edges)?;
        self.unions.insert((left, right), union);
        meter.spend(3 * LOOK_UP + 2 * edges.len())?;
        Ok(union)
    }

    /// Whether a set has a marking, which is given from the top level down.
    pub fn contains(&self, set: Node, mut marking: impl Iterator<Item = i64>) -> bool {
        let last = marking.try_fold(set, |node, tokens| {
            let edges = self.edges(node);
            Some(edges[edges.binary_search_by_key(&tokens, |edge| edge.0.into()).ok()?].1)
        });
        last == Some(UNIT)
    }
}
