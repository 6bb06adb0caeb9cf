//! A list of byte strings that only grows. It is kept in pages, so growing never copies it, and a
//! search touches no memory that it does not keep.

use crate::limits::Limit;

const ROWS_PER_PAGE: usize = 1 << 12;

#[derive(Default)]
pub struct Rows {
    pages: Vec<Page>,
    len: usize,
    size_in_bytes: usize,
}

#[derive(Default)]
struct Page {
    bytes: Vec<u8>,
    /// Where each row ends.
    ends: Vec<u32>,
}

impl Rows {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn size_in_bytes(&self) -> usize {
        self.size_in_bytes
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        let (page, row) = (&self.pages[index / ROWS_PER_PAGE], index % ROWS_PER_PAGE);
        let start = row.checked_sub(1).map_or(0, |previous| page.ends[previous]);
        &page.bytes[start as usize..page.ends[row] as usize]
    }

    #[inline]
    pub fn push(&mut self, row: &[u8]) -> Result<(), Limit> {
        let number = self.len / ROWS_PER_PAGE;
        if number == self.pages.len() {
            self.turn_page();
        }
        let page = &mut self.pages[number];
        page.ends.push(u32::try_from(page.bytes.len() + row.len()).map_err(|_| Limit::Memory)?);
        page.bytes.extend_from_slice(row);
        self.len += 1;
        self.size_in_bytes += row.len() + size_of::<u32>();
        Ok(())
    }

    /// The full page gets a buffer of just its size, and the new page takes over the old one.
    #[cold]
    fn turn_page(&mut self) {
        let page = self.pages.last_mut().map_or_else(Page::default, |full| {
            let exact = full.bytes.clone();
            let mut bytes = std::mem::replace(&mut full.bytes, exact);
            bytes.clear();
            Page { bytes, ends: Vec::with_capacity(ROWS_PER_PAGE) }
        });
        self.pages.push(page);
    }
}
