//! Numbers rows of words. All the searches share this one kind of table, so it is compiled once.

use partita_term::Interner;

/// The number of `words` in `table`. New rows get the next number.
pub fn number(table: &mut Interner<Box<[u32]>>, words: &[u32]) -> usize {
    table.get_index_of(words).unwrap_or_else(|| table.insert_full(words.into()).0)
}
