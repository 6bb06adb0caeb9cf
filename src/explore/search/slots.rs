//! A hash table of numbers, for a caller that keeps the keys.
//!
//! A large search would spend most of its time waiting for this memory. So it is open-addressed with
//! one word per slot: a look-up reads one cache line, and [`Slots::warm`] can fetch many at once.

/// Each grows alone, so the memory that one outgrows serves the next.
const SHARDS: usize = 32;

/// A hash in the high half and a number plus one in the low half, or 0 if empty.
type Slot = u64;

/// The shards are chosen by the low bits of a hash.
#[derive(Default)]
pub struct Slots([Shard; SHARDS]);

#[derive(Default)]
struct Shard {
    /// None, or a power of two of which at most three quarters are used.
    slots: Vec<Slot>,
    used: usize,
}

/// A hash whose bits are all well mixed.
#[inline]
pub fn hash(key: impl std::hash::Hash) -> u32 {
    let rough = std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, key);
    (rough.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32
}

impl Slots {
    /// Brings the slots of these hashes into the cache. No read depends on another, so they overlap.
    pub fn warm(&self, hashes: impl Iterator<Item = u32>) {
        std::hint::black_box(hashes.fold(0, |all, hash| {
            let shard = &self.0[hash as usize % SHARDS];
            all ^ shard.slots.get(shard.home(hash)).unwrap_or(&0)
        }));
    }

    /// The first number with this hash that passes the test.
    #[inline]
    pub fn find(&self, hash: u32, test: impl Fn(u32) -> bool) -> Option<u32> {
        let shard = &self.0[hash as usize % SHARDS];
        let mut position = shard.home(hash);
        loop {
            let slot = *shard.slots.get(position)?;
            let number = (slot as u32).checked_sub(1)?;
            if (slot >> 32) as u32 == hash && test(number) {
                return Some(number);
            }
            position = shard.next(position);
        }
    }

    /// Adds a number that is less than `u32::MAX`.
    #[inline]
    pub fn add(&mut self, hash: u32, number: u32) {
        let shard = &mut self.0[hash as usize % SHARDS];
        shard.used += 1;
        if 4 * shard.used > 3 * shard.slots.len() {
            shard.grow();
        }
        shard.place(Slot::from(hash) << 32 | Slot::from(number + 1));
    }
}

impl Shard {
    /// Slots are in the order of hashes, so that growing reads and writes them in order.
    #[inline]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }

    #[inline]
    fn next(&self, position: usize) -> usize {
        (position + 1) & (self.slots.len() - 1)
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![0; 8.max(2 * self.slots.len())];
        let slots = std::mem::replace(&mut self.slots, larger);
        slots.into_iter().filter(|&slot| slot != 0).for_each(|slot| self.place(slot));
    }

    #[inline]
    fn place(&mut self, slot: Slot) {
        let mut position = self.home((slot >> 32) as u32);
        while self.slots[position] != 0 {
            position = self.next(position);
        }
        self.slots[position] = slot;
    }
}
