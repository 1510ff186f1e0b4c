//! Results go to stdout; progress and remarks go to stderr.

use std::io::{self, BufWriter, Write};

use abpir_store::needs_escape;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use serde_json::{Serializer, ser::Formatter};

/// Prints a line of the result, and returns from the function if that fails.
macro_rules! say {
    ($($format:tt)*) => {{
        use std::io::Write;
        writeln!(std::io::stdout(), $($format)*)?
    }};
}

/// Prints a remark. Unlike `eprintln!`, it does not panic if stderr is closed.
macro_rules! note {
    ($($format:tt)*) => {{
        use std::io::Write;
        let _ = writeln!(std::io::stderr(), $($format)*);
    }};
}

pub(crate) use {note, say};

pub(crate) fn print_json(value: &impl Serialize) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    value.serialize(&mut Serializer::with_formatter(&mut out, SafeJson))?;
    writeln!(out)?;
    out.flush()
}

/// JSON escapes only the controls below the space. This adds the others that can steer a terminal.
pub(crate) struct SafeJson;

impl Formatter for SafeJson {
    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        let mut written = 0;
        for (at, c) in text.char_indices().filter(|&(_, c)| c > ' ' && needs_escape(c)) {
            write!(out, "{}\\u{:04x}", &text[written..at], u32::from(c))?;
            written = at + c.len_utf8();
        }
        out.write_all(&text.as_bytes()[written..])
    }

    /// In valid JSON such characters stand only inside strings.
    fn write_raw_fragment<W: Write + ?Sized>(&mut self, out: &mut W, json: &str) -> io::Result<()> {
        self.write_string_fragment(out, json)
    }
}

/// A bar that shows on a terminal only, and clears itself when dropped.
pub(crate) fn progress_bar(verb: &'static str) -> ProgressBar {
    let template = "{prefix} {wide_bar} {bytes}/{total_bytes} {bytes_per_sec}";
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::no_length()
        .with_style(style)
        .with_prefix(verb)
        .with_finish(ProgressFinish::AndClear)
}

/// The callback that moves `bar`.
pub(crate) fn advance(bar: ProgressBar) -> impl Fn(u64, u64) + Send + Sync {
    move |done, total| {
        if bar.length() != Some(total) {
            bar.set_length(total);
        }
        bar.set_position(done);
    }
}
