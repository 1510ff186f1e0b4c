use std::fmt::{self, Display, Write};

/// Shows text from a user or a peer so that it cannot steer a terminal or forge a log line.
#[derive(Clone, Copy, Debug)]
pub struct Escaped<T>(pub T);

impl<T: Display> Display for Escaped<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.to_string().chars().try_for_each(|c| match needs_escape(c) {
            true => c.escape_default().fmt(f),
            false => f.write_char(c),
        })
    }
}

/// Whether `c` is a control, separates lines or paragraphs, or reorders what follows.
pub fn needs_escape(c: char) -> bool {
    let marks = matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2066}'..='\u{2069}');
    c.is_control() || marks || matches!(c, '\u{2028}'..='\u{202E}')
}
