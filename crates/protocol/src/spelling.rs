//! How an error names the setting that is the way out.

/// Turns the name of a setting, such as `idle_timeout`, into what the user types to change it.
pub type Spelling<'a> = &'a dyn Fn(&str) -> String;

/// The [`Spelling`] of the library itself.
pub fn as_setting(name: &str) -> String {
    format!("`{name}`")
}
