//! One index of the store.

use std::hash::Hasher;

use rustc_hash::FxHasher;

use super::{Found, VACANT, View};
use crate::platform::Growing;
use crate::rewrite::compiled::plan::{Index, Lookup};
use crate::rewrite::compiled::word::{Tag, Word};

/// Keys that agree on this many nodes share a chain. A table looks further, up to the second number,
/// each time that so many different keys have.
const HASHED_NODES: usize = 256;
const MOST_HASHED_NODES: usize = 1 << 16;
const MOST_CLASHES: usize = 4;

/// A table that is half full gets so many times the chains.
const GROWTH: usize = 4;

/// This many numbers in a row have their chains in a row.
const NEIGHBOURS: usize = 256;

/// The least that a search adds to a table's credit.
const CREDIT: usize = 1024;

/// A chained hash table whose links are places, so that it holds no word for the collector to move.
pub struct Table {
    pub index: Index,
    /// The first place of each chain. Their number is a power of two.
    chains: Vec<u32>,
    /// By place. Only those of the table's atoms are meaningful, and the `next` of one just removed.
    links: Vec<Link>,
    count: usize,
    hashed_nodes: usize,
    /// How often a key had the hash of another, since `hashed_nodes` last grew.
    clashes: usize,
    /// Of a table for loops: how many more atoms it takes with no search before it is emptied, to be
    /// built again if one comes. An index of derived facts is often needed only for the given ones.
    credit: usize,
}

#[derive(Clone, Copy, Default)]
struct Link {
    hash: u32,
    next: u32,
    previous: u32,
}

const END: u32 = u32::MAX;

impl Table {
    pub fn new(index: Index) -> Table {
        let (chains, links) = (vec![END; 8], Vec::new());
        Table { index, chains, links, count: 0, hashed_nodes: HASHED_NODES, clashes: 0, credit: 0 }
    }

    /// The hash of a key, and whether it is of all its nodes. Numbers and names that are close get
    /// chains that are close, as cells made together are mostly used together.
    #[inline]
    fn hash(&self, view: View<'_>, key: impl Iterator<Item = Word>) -> (u32, bool) {
        let (mut hasher, mut offset, mut is_whole) = (FxHasher::default(), 0, true);
        for word in key {
            if word.is_small() || word.tag() == Tag::FRESH {
                let number = if word.is_small() { word.as_count() } else { word.address() };
                hasher.write_usize(number / NEIGHBOURS);
                offset = offset * NEIGHBOURS as u32 % 65_521 + (number % NEIGHBOURS) as u32;
            } else {
                is_whole &=
                    view.heap.hash(view.symbols, word, self.hashed_nodes, true, &mut hasher);
            }
        }
        ((hasher.finish() as u32).wrapping_add(offset), is_whole)
    }

    #[inline]
    pub fn key<'a>(&'a self, view: View<'a>, atom: Word) -> impl Iterator<Item = Word> + 'a {
        self.index.positions.iter().map(move |&position| view.heap.field(atom, position))
    }

    #[inline]
    fn chain(&self, hash: u32) -> usize {
        hash as usize & (self.chains.len() - 1)
    }

    fn link(&mut self, place: u32, hash: u32) {
        let chain = self.chain(hash);
        let next = std::mem::replace(&mut self.chains[chain], place);
        self.links[place as usize] = Link { hash, next, previous: END };
        if let Some(link) = self.links.get_mut(next as usize) {
            link.previous = place;
        }
    }

    /// Whether it holds only the atoms that have been active.
    pub fn is_for_loops(&self) -> bool {
        self.index.lookup == Lookup::Next
    }

    pub fn is_dormant(&self) -> bool {
        self.is_for_loops() && self.credit == 0
    }

    pub fn add(&mut self, view: View<'_>, places: &[Word], place: usize) {
        let atom = places[place];
        if atom.tag() != self.index.predicate {
            return;
        }
        if self.links.len() <= place {
            self.links.make_room(place + 1 - self.links.len());
            self.links.resize(place + 1, Link::default());
        }
        let (hash, is_whole) = self.hash(view, self.key(view, atom));
        self.link(place as u32, hash);
        self.count += 1;
        if !is_whole && self.hashed_nodes < MOST_HASHED_NODES {
            self.heed_clash(view, places, place);
        }
        if 2 * self.count > self.chains.len() {
            self.relink(GROWTH * self.chains.len(), |table, place| table.links[place].hash);
        }
    }

    /// Hashes more of each key, if too many new ones have been told from others only by comparing.
    #[cold]
    fn heed_clash(&mut self, view: View<'_>, places: &[Word], place: usize) {
        let Link { hash, next, .. } = self.links[place];
        let differ = |(new, old)| !view.heap.equal(view.symbols, new, old, &mut 0);
        let clashes = self.links.get(next as usize).is_some_and(|link| link.hash == hash)
            && self.key(view, places[place]).zip(self.key(view, places[next as usize])).any(differ);
        self.clashes += usize::from(clashes);
        if self.clashes > MOST_CLASHES {
            (self.clashes, self.hashed_nodes) = (0, 4 * self.hashed_nodes);
            self.relink(self.chains.len(), |table, place| {
                table.hash(view, table.key(view, places[place])).0
            });
        }
    }

    fn relink(&mut self, chains: usize, hash: impl Fn(&Table, usize) -> u32) {
        for mut place in std::mem::replace(&mut self.chains, vec![END; chains]) {
            while let Some(&Link { next, .. }) = self.links.get(place as usize) {
                self.link(place, hash(self, place as usize));
                place = next;
            }
        }
    }

    pub fn remove(&mut self, atom: Word, place: usize) {
        if atom.tag() != self.index.predicate || self.is_dormant() {
            return;
        }
        let Link { hash, next, previous } = self.links[place];
        let chain = self.chain(hash);
        *self.links.get_mut(previous as usize).map_or(&mut self.chains[chain], |it| &mut it.next) =
            next;
        if let Some(link) = self.links.get_mut(next as usize) {
            link.previous = previous;
        }
        self.count -= 1;
    }

    /// Notes a search, among so many places.
    #[inline]
    pub fn renew(&mut self, places: usize) {
        self.credit = CREDIT + places;
    }

    /// Adds an atom that has become active to a table for loops. No loop is under way then.
    pub fn activate(&mut self, view: View<'_>, places: &[Word], place: usize) {
        match self.credit {
            _ if !self.is_for_loops() => {}
            0 => {}
            1 => *self = Table::new(self.index.clone()),
            _ => {
                self.credit -= 1;
                self.add(view, places, place);
            }
        }
    }

    /// The next atom after `cursor` whose key hashes as this one does.
    #[inline]
    pub fn next(
        &self,
        view: View<'_>,
        places: &[Word],
        cursor: Word,
        key: &[Word],
    ) -> Option<usize> {
        let Link { hash, mut next, .. } =
            self.links.get(cursor.as_count()).copied().unwrap_or_else(|| {
                let hash = self.hash(view, key.iter().copied()).0;
                Link { hash, next: self.chains[self.chain(hash)], previous: END }
            });
        loop {
            let link = self.links.get(next as usize)?;
            if link.hash == hash && places[next as usize] != VACANT {
                return Some(next as usize);
            }
            next = link.next;
        }
    }

    #[inline]
    pub fn find(&self, view: View<'_>, places: &[Word], key: &[Word], work: &mut i64) -> Found {
        let hash = self.hash(view, key.iter().copied()).0;
        let (mut place, mut found) = (self.chains[self.chain(hash)] as usize, Found::Nothing);
        while let Some(link) = self.links.get(place) {
            let is_sought = |(held, &sought): (Word, &Word)| {
                held == sought || view.heap.equal(view.symbols, held, sought, work)
            };
            if link.hash == hash && self.key(view, places[place]).zip(key).all(is_sought) {
                found = match found {
                    _ if self.index.lookup == Lookup::Any => return Found::At(place),
                    Found::Nothing => Found::At(place),
                    _ => return Found::Several,
                };
            }
            place = link.next as usize;
        }
        found
    }
}
