//! Vectors that may come to hold millions of items.
//!
//! The first touch of a page costs more than the work that fills it, and a vector that doubles its way
//! up touches twice its size. Where addresses cost nothing until they are used, it takes many at once.

const ARE_ADDRESSES_FREE: bool = cfg!(all(unix, target_pointer_width = "64"));

/// A vector that outgrows the first number of bytes gets the second.
const LARGE: usize = 512 << 10;
const AMPLE: usize = 32 << 20;

pub trait Growing {
    /// Makes sure that so many more items fit.
    fn make_room(&mut self, items: usize);
}

impl<T> Growing for Vec<T> {
    #[inline]
    fn make_room(&mut self, items: usize) {
        if self.capacity() - self.len() < items {
            grow(self, items);
        }
    }
}

#[cold]
fn grow<T>(vector: &mut Vec<T>, items: usize) {
    if ARE_ADDRESSES_FREE && (LARGE..AMPLE / 2).contains(&((vector.len() + items) * size_of::<T>()))
    {
        // If a limit on addresses refuses this, plain doubling may still fit.
        _ = vector.try_reserve_exact(AMPLE / size_of::<T>() - vector.len());
    }
    vector.reserve(items);
}
