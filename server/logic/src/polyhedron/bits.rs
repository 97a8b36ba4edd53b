//! A matrix of bits.

#[derive(Clone, Default)]
pub(super) struct Bits {
    /// At least 1 in each row.
    words_per_row: usize,
    words: Vec<u64>,
}

#[inline]
pub(super) fn is_subset(part: &[u64], whole: &[u64]) -> bool {
    part.iter().zip(whole).all(|(part, whole)| part & !whole == 0)
}

#[inline]
pub(super) fn count(row: &[u64]) -> usize {
    row.iter().map(|word| word.count_ones() as usize).sum()
}

fn ones(row: &[u64]) -> impl Iterator<Item = usize> {
    row.iter().enumerate().flat_map(|(index, word)| {
        let mut rest = *word;
        std::iter::from_fn(move || {
            let bit = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
            rest &= rest - 1;
            Some(64 * index + bit)
        })
    })
}

impl Bits {
    pub fn new(rows: usize, columns: usize) -> Self {
        let words_per_row = columns / 64 + 1;
        Self { words_per_row, words: vec![0; rows * words_per_row] }
    }

    #[inline]
    pub fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.words_per_row..][..self.words_per_row]
    }

    #[inline]
    pub fn rows(&self) -> std::slice::ChunksExact<'_, u64> {
        self.words.chunks_exact(self.words_per_row)
    }

    /// Whether more than two of the first rows have all these bits.
    #[inline]
    pub fn has_third(&self, rows: usize, bits: &[u64]) -> bool {
        let [word] = bits else {
            return self.rows().take(rows).filter(|row| is_subset(bits, row)).nth(2).is_some();
        };
        // Whole chunks are counted without a branch.
        let mut found = 0;
        self.words[..rows].chunks(16).any(|chunk| {
            found += chunk.iter().filter(|row| word & !*row == 0).count();
            found > 2
        })
    }

    #[inline]
    pub fn set(&mut self, row: usize, column: usize) {
        self.words[row * self.words_per_row + column / 64] |= 1 << (column % 64);
    }

    /// Adds a row, which may be shorter, and returns its index.
    #[inline]
    pub fn push(&mut self, row: &[u64]) -> usize {
        let start = self.words.len();
        self.words.extend_from_slice(row);
        self.words.resize(start + self.words_per_row, 0);
        start / self.words_per_row
    }

    /// Makes room for this many columns.
    pub fn widen(&mut self, columns: usize) {
        if columns / 64 >= self.words_per_row {
            let mut wider = Self::new(0, columns);
            self.rows().for_each(|row| _ = wider.push(row));
            *self = wider;
        }
    }

    pub fn retain_rows(&mut self, mut keep: impl FnMut(usize) -> bool) {
        let (step, mut end) = (self.words_per_row, 0);
        for row in (0..self.words.len() / step).filter(|row| keep(*row)) {
            self.words.copy_within(row * step..(row + 1) * step, end);
            end += step;
        }
        self.words.truncate(end);
    }

    pub fn transposed(&self, columns: usize) -> Self {
        let mut result = Self::new(columns, self.words.len() / self.words_per_row);
        for (index, row) in self.rows().enumerate() {
            ones(row).for_each(|column| result.set(column, index));
        }
        result
    }
}
