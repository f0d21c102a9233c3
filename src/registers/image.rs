//! The words in one sign's holding registers.

use super::table::holding::STORED;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Image {
    /// As the PLC wrote them, and reads them back.
    pub written: Box<[u16; STORED]>,
    /// As content is made from them.
    pub committed: Box<[u16; STORED]>,
    /// Whether anything has been committed yet.
    pub started: bool,
}

impl Image {
    /// From the registers that do not hold 0, and those that were committed otherwise than they are
    /// written. `None` if an offset does not exist.
    pub fn from_sparse(
        started: bool,
        written: impl IntoIterator<Item = (usize, u16)>,
        committed: impl IntoIterator<Item = (usize, u16)>,
    ) -> Option<Self> {
        let mut image = Self { started, ..Self::default() };
        for (offset, word) in written {
            *image.written.get_mut(offset)? = word;
        }
        image.committed.clone_from(&image.written);
        for (offset, word) in committed {
            *image.committed.get_mut(offset)? = word;
        }
        Some(image)
    }
}

impl Default for Image {
    fn default() -> Self {
        let zeros = || Box::new([0; STORED]);
        Self { written: zeros(), committed: zeros(), started: false }
    }
}
