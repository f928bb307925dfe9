//! The lengths that the nearest type annotation gives.

use crate::syntax::lower::data::Lowering;

impl Lowering {
    /// The length for an array whose own code does not give one. A wrong guess does no harm: Rust
    /// infers the length from an annotation further on, and the guess is checked against that.
    pub fn expected_length(&self) -> Option<usize> {
        self.expected.first().copied().flatten()
    }

    /// Runs `body` with these lengths expected, if there are any.
    pub fn expecting<T>(
        &mut self,
        lengths: Vec<Option<usize>>,
        body: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if lengths.is_empty() {
            return body(self);
        }
        let outer = std::mem::replace(&mut self.expected, lengths);
        let result = body(self);
        self.expected = outer;
        result
    }

    /// Runs `body` to make the elements of the expected array.
    pub fn one_level_in<T>(&mut self, body: impl FnOnce(&mut Self) -> T) -> T {
        self.expecting(self.expected[1..].to_vec(), body)
    }
}
