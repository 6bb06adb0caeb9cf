//! Strings as ropes, so that joining and slicing copy only a bounded piece.
//!
//! Invariants: a rope is an AVL tree, so recursion on one is shallow. Each node caches a polynomial
//! hash, which depends on the characters alone and not on the shape. The last leaf is kept outside
//! the tree, so appending a little takes constant time, amortised.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

const LEAF_BYTES: usize = 192;

/// The base of the polynomial. Emitted C hashes strings with the same one.
const BASE: u64 = 0x100_0000_01b3;

#[derive(Clone)]
pub struct Text {
    body: Option<Rope>,
    /// A leaf.
    tail: Rope,
}

type Rope = Arc<Node>;

struct Node {
    measure: Measure,
    height: u8,
    parts: Parts,
}

enum Parts {
    Leaf(Box<str>),
    Join(Rope, Rope),
}

/// What is known of a string without reading it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Measure {
    bytes: usize,
    characters: usize,
    hash: u64,
    /// The base to the power of `characters`.
    power: u64,
}

impl Measure {
    fn of(text: &str) -> Measure {
        let mut measure = Measure { bytes: text.len(), characters: 0, hash: 0, power: 1 };
        for character in text.chars() {
            measure.characters += 1;
            measure.hash = measure.hash.wrapping_mul(BASE).wrapping_add(u64::from(character) + 1);
            measure.power = measure.power.wrapping_mul(BASE);
        }
        measure
    }

    fn then(self, next: Measure) -> Measure {
        Measure {
            bytes: self.bytes + next.bytes,
            characters: self.characters + next.characters,
            hash: self.hash.wrapping_mul(next.power).wrapping_add(next.hash),
            power: self.power.wrapping_mul(next.power),
        }
    }
}

fn leaf(text: &str) -> Rope {
    Arc::new(Node { measure: Measure::of(text), height: 0, parts: Parts::Leaf(text.into()) })
}

fn node(left: Rope, right: Rope) -> Rope {
    let (measure, height) = (left.measure.then(right.measure), 1 + left.height.max(right.height));
    Arc::new(Node { measure, height, parts: Parts::Join(left, right) })
}

/// One leaf for two, if they fit.
fn merged(left: &Rope, right: &Rope) -> Option<Rope> {
    let (Parts::Leaf(first), Parts::Leaf(second)) = (&left.parts, &right.parts) else {
        return None;
    };
    (first.len() + second.len() <= LEAF_BYTES).then(|| {
        let parts = Parts::Leaf([&**first, &**second].concat().into());
        Arc::new(Node { measure: left.measure.then(right.measure), height: 0, parts })
    })
}

/// A node over two trees whose heights differ by at most two.
fn balanced(left: Rope, right: Rope) -> Rope {
    match (&left.parts, &right.parts) {
        (Parts::Join(outer, inner), _) if left.height > right.height + 1 => match &inner.parts {
            Parts::Join(a, b) if inner.height > outer.height => {
                node(node(outer.clone(), a.clone()), node(b.clone(), right))
            }
            _ => node(outer.clone(), node(inner.clone(), right)),
        },
        (_, Parts::Join(inner, outer)) if right.height > left.height + 1 => match &inner.parts {
            Parts::Join(a, b) if inner.height > outer.height => {
                node(node(left, a.clone()), node(b.clone(), outer.clone()))
            }
            _ => node(node(left, inner.clone()), outer.clone()),
        },
        _ => node(left, right),
    }
}

/// A leaf goes all the way down to its neighbour, so that short ones merge.
fn join(left: &Rope, right: &Rope) -> Rope {
    let is_taller = |one: &Rope, other: &Rope| one.height > other.height + 1 || other.height == 0;
    match (&left.parts, &right.parts) {
        (Parts::Join(a, b), _) if is_taller(left, right) => balanced(a.clone(), join(b, right)),
        (_, Parts::Join(a, b)) if is_taller(right, left) => balanced(join(left, a), b.clone()),
        _ => merged(left, right).unwrap_or_else(|| node(left.clone(), right.clone())),
    }
}

fn join_either(left: Option<Rope>, right: Option<Rope>) -> Option<Rope> {
    match (left, right) {
        (Some(left), Some(right)) => Some(join(&left, &right)),
        (left, right) => left.or(right),
    }
}

/// The characters in a range, which may reach past the end. `None` if there are none.
fn slice(rope: &Rope, Range { start, end }: Range<usize>) -> Option<Rope> {
    let count = rope.measure.characters;
    match &rope.parts {
        _ if start >= end.min(count) => None,
        _ if start == 0 && end >= count => Some(rope.clone()),
        Parts::Leaf(text) if text.len() == count => Some(leaf(&text[start..end.min(count)])),
        Parts::Leaf(text) => {
            let byte = |at: usize| text.char_indices().nth(at).map_or(text.len(), |it| it.0);
            Some(leaf(&text[byte(start)..byte(end)]))
        }
        Parts::Join(left, right) => {
            let rest = after(left.measure.characters, start..end);
            join_either(slice(left, start..end), slice(right, rest))
        }
    }
}

/// The part of a range that lies after the first `skipped` characters, counted from there.
fn after(skipped: usize, range: Range<usize>) -> Range<usize> {
    range.start.saturating_sub(skipped)..range.end.saturating_sub(skipped)
}

fn build(text: &str) -> Rope {
    if text.len() <= LEAF_BYTES {
        return leaf(text);
    }
    let (left, right) = text.split_at(text.floor_char_boundary(text.len() / 2));
    join(&build(left), &build(right))
}

impl Text {
    fn of(rope: Option<Rope>) -> Text {
        match rope {
            Some(tail) if tail.height == 0 => Text { body: None, tail },
            body => Text { body, tail: leaf("") },
        }
    }

    fn measure(&self) -> Measure {
        self.body.as_ref().map_or(self.tail.measure, |body| body.measure.then(self.tail.measure))
    }

    /// The length in bytes of UTF-8.
    pub fn len(&self) -> usize {
        self.measure().bytes
    }

    pub fn character_count(&self) -> usize {
        self.measure().characters
    }

    /// A hash of the characters that is the same in every release and in emitted C.
    pub fn stable_hash(&self) -> u64 {
        self.measure().hash
    }

    /// The contents, piece by piece.
    pub fn chunks(&self) -> impl Iterator<Item = &str> {
        let mut pending: smallvec::SmallVec<[&Rope; 8]> =
            std::iter::once(&self.tail).chain(&self.body).collect();
        std::iter::from_fn(move || {
            loop {
                match &pending.pop()?.parts {
                    Parts::Leaf(text) => return Some(&**text),
                    Parts::Join(left, right) => pending.extend([right, left]),
                }
            }
        })
    }

    pub fn characters(&self) -> impl Iterator<Item = char> {
        self.chunks().flat_map(str::chars)
    }

    pub fn append(&self, other: &Text) -> Text {
        if other.body.is_none()
            && let Some(tail) = merged(&self.tail, &other.tail)
        {
            return Text { body: self.body.clone(), tail };
        }
        let own = join_either(self.body.clone(), Some(self.tail.clone()));
        Text { body: join_either(own, other.body.clone()), tail: other.tail.clone() }
    }

    /// The characters at these positions. `None` if the range is reversed or ends past the string.
    pub fn slice(&self, range: Range<usize>) -> Option<Text> {
        (range.start <= range.end && range.end <= self.character_count()).then(|| {
            let skipped = self.body.as_ref().map_or(0, |body| body.measure.characters);
            let body = self.body.as_ref().and_then(|body| slice(body, range.clone()));
            match slice(&self.tail, after(skipped, range)) {
                Some(tail) => Text { body, tail },
                None => Text::of(body),
            }
        })
    }

    /// The first position from `from` on at which `part` occurs. It reads little past that place.
    pub fn find(&self, part: &Text, from: usize) -> Option<usize> {
        let (count, needle) = (self.character_count(), part.to_string());
        let mut width = 2 * part.character_count() + LEAF_BYTES;
        loop {
            let end = count.min(from.saturating_add(width));
            let window = self.slice(from..end)?.to_string();
            match window.find(&needle) {
                Some(byte) => return Some(from + window[..byte].chars().count()),
                None if end == count => return None,
                None => width *= 2,
            }
        }
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Text {
        Text::of(Some(build(text)))
    }
}

impl From<String> for Text {
    fn from(text: String) -> Text {
        text.as_str().into()
    }
}

/// The contents, with no quotation marks or escapes.
impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.chunks().try_for_each(|chunk| f.write_str(chunk))
    }
}

impl PartialEq for Text {
    fn eq(&self, other: &Text) -> bool {
        self.measure() == other.measure() && self.cmp(other).is_eq()
    }
}

impl Eq for Text {}

impl Hash for Text {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.stable_hash());
    }
}

/// By code points.
impl Ord for Text {
    fn cmp(&self, other: &Text) -> Ordering {
        let [ours, theirs] = [self, other].map(|it| it.body.as_ref().map(Arc::as_ptr));
        match (&self.tail.parts, &other.tail.parts) {
            (Parts::Leaf(left), Parts::Leaf(right)) if ours == theirs => left.cmp(right),
            _ => self.chunks().flat_map(str::bytes).cmp(other.chunks().flat_map(str::bytes)),
        }
    }
}

impl PartialOrd for Text {
    fn partial_cmp(&self, other: &Text) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_balanced(rope: &Rope) -> bool {
        let Parts::Join(left, right) = &rope.parts else { return true };
        left.height.abs_diff(right.height) <= 1 && is_balanced(left) && is_balanced(right)
    }

    #[test]
    fn ropes_agree_with_plain_strings() {
        let mut rng = fastrand::Rng::with_seed(1);
        let seeds = ["", "a", "λé", &"xyz∀".repeat(150)];
        let mut pool = Vec::from_iter(seeds.map(|it| (Text::from(it), it.to_owned())));
        for _ in 0..1500 {
            let [(a, plain_a), (b, plain_b)] = [(); 2].map(|()| &pool[rng.usize(..pool.len())]);
            let (text, plain) = if plain_a.len() + plain_b.len() < 6000 && rng.u8(..4) > 0 {
                (a.append(b), format!("{plain_a}{plain_b}"))
            } else {
                let end = rng.usize(..=a.character_count());
                let start = rng.usize(..=end);
                (a.slice(start..end).unwrap(), plain_a.chars().take(end).skip(start).collect())
            };
            assert_eq!(text.to_string(), plain);
            assert!(text == Text::from(&*plain) && text.body.iter().all(is_balanced));
            assert_eq!(text.cmp(a), plain.cmp(plain_a));
            let found = plain.find(plain_b).map(|byte| plain[..byte].chars().count());
            assert_eq!(text.find(b, 0), found);
            pool.push((text, plain));
        }
    }

    #[test]
    fn characters_added_at_either_end_fill_their_leaves() {
        let (letter, mut text) = (Text::from("a"), Text::from(""));
        for _ in 0..10_000 {
            text = letter.append(&text).append(&letter);
        }
        assert!(text.chunks().count() < 2 * text.len() / LEAF_BYTES);
    }
}
