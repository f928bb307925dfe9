//! The saved points as a table.

use super::Solution;
use crate::equation::State;
use crate::error::Exact;
use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

impl<S: State> Solution<S> {
    /// Writes a header with the names of the time, the components and the outputs, then a row for each of
    /// [`times`](Self::times). Every number reads back as the same `f64`. The writer needs no buffer.
    ///
    /// # Errors
    /// If the writer fails.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let mut writer = BufWriter::new(writer);
        write!(writer, "{}", quoted(self.labels.time()))?;
        for name in self.names().chain(self.output_names()) {
            write!(writer, ",{}", quoted(&name))?;
        }
        writeln!(writer)?;

        let mut y = vec![0.0; self.size()];
        for (point, (&t, state)) in self.times.iter().zip(&self.states).enumerate() {
            state.write_flat(&mut y);
            write!(writer, "{}", Exact(t))?;
            for &value in y.iter().chain(self.outputs_at(point)) {
                write!(writer, ",{}", Exact(value))?;
            }
            writeln!(writer)?;
        }
        writer.flush()
    }
}

/// A field as RFC 4180 has it.
fn quoted(name: &str) -> Cow<'_, str> {
    if name.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", name.replace('"', "\"\"")).into()
    } else {
        name.into()
    }
}
