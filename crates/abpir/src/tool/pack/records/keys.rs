//! What the first keys tell the publisher: how to type them, and whether case should matter.

use abpir_store::Files;

use super::buried::is_host;

/// How many keys are shown, and how many characters of each.
const SHOWN: usize = 3;
const SHOWN_CHARACTERS: usize = 200;

/// How many keys are looked at.
const SAMPLED: u32 = 1000;

#[derive(Default)]
pub(super) struct Keys {
    first: Vec<String>,
    sampled: u32,
    hexadecimal: u32,
    addresses: u32,
    /// Host names with a capital letter.
    capital_hosts: u32,
    quoted: u32,
}

impl Keys {
    pub(super) fn see(&mut self, key: &str) {
        if self.sampled == SAMPLED {
            return;
        }
        let key = &*Files::compose(key.trim());
        if self.first.len() < SHOWN && !self.first.iter().any(|seen| seen == key) {
            self.first.push(key.into());
        }
        self.sampled += 1;
        self.quoted +=
            u32::from(['"', '\''].iter().any(|&q| key.starts_with(q) && key.ends_with(q)));
        self.hexadecimal += u32::from(is_hexadecimal(key));
        self.addresses += u32::from(key.split_once('@').is_some_and(|(_, host)| is_host(host)));
        self.capital_hosts += u32::from(is_host(key) && key.contains(char::is_uppercase));
    }

    /// The first keys as arguments in a shell.
    pub(super) fn as_typed(&self) -> String {
        let words: Vec<_> = self.first.iter().map(|key| shell_word(key)).collect();
        let has_dash = self.first.iter().any(|key| key.starts_with('-'));
        format!("{}{}", if has_dash { "-- " } else { "" }, words.join(" "))
    }

    /// Whether most are in quotes, as they are in a table that was quoted twice.
    pub(super) fn are_quoted(&self) -> bool {
        2 * self.quoted > self.sampled
    }

    /// What the keys are, if people write such keys in either case.
    pub(super) fn caseless_kind(&self) -> Option<&'static str> {
        if 2 * self.hexadecimal > self.sampled {
            Some("the keys look hexadecimal")
        } else if 2 * self.addresses > self.sampled {
            Some("the keys look like e-mail addresses")
        } else {
            (self.capital_hosts > 0).then_some("some keys look like host names with capitals")
        }
    }
}

/// A hash, or an identifier such as a UUID.
fn is_hexadecimal(key: &str) -> bool {
    let digits = key.strip_prefix("0x").unwrap_or(key);
    digits.len() >= 8
        && digits.contains(char::is_alphabetic)
        && digits.chars().all(|c| c.is_ascii_hexdigit() || "-:".contains(c))
}

fn shell_word(key: &str) -> String {
    if let Some((end, _)) = key.char_indices().nth(SHOWN_CHARACTERS) {
        return format!("{}...", shell_word(&key[..end]));
    }
    // After a letter, a combining mark counts as printable.
    let is_visible = |c: char| "'\"\\".contains(c) || format!("a{c}").escape_debug().count() == 2;
    if key.chars().all(|c| is_visible(c) && (c.is_alphanumeric() || "-_.,:/@%+".contains(c))) {
        key.into()
    } else if key.chars().all(is_visible) {
        format!("'{}'", key.replace('\'', r"'\''"))
    } else {
        let escape = |c: char| match c {
            '\n' | '\r' | '\t' | '\'' | '\\' => c.escape_debug().to_string(),
            _ if is_visible(c) => c.into(),
            _ => c.to_string().bytes().map(|byte| format!(r"\x{byte:02x}")).collect(),
        };
        format!("$'{}'", key.chars().map(escape).collect::<String>())
    }
}
