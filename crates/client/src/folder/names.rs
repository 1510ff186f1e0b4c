//! Which of a store's names a system can give to files. A store allows all that Linux does.

use std::collections::HashMap;

use abpir_format::Files;

/// What Windows opens as a device in any folder, also with an extension.
const DEVICES: [&str; 6] = ["CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"];
const NUMBERED_DEVICES: [&str; 2] = ["COM", "LPT"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Rules {
    Linux,
    MacOs,
    Windows,
}

impl Rules {
    pub(super) const HERE: Self = match () {
        () if cfg!(windows) => Self::Windows,
        () if cfg!(target_vendor = "apple") => Self::MacOs,
        () => Self::Linux,
    };

    /// Why `name` would not make a plain file of that name below the folder.
    pub(super) fn objection(self, name: &str) -> Option<&'static str> {
        match self {
            Self::Linux | Self::MacOs => None,
            Self::Windows => name.split('/').find_map(objection_of_windows),
        }
    }

    /// Two of these distinct names that the system's usual file system takes for one, or of which it
    /// takes the first for a folder of the second.
    pub(super) fn clash<'a>(
        self,
        names: impl Iterator<Item = &'a str> + Clone,
    ) -> Option<[&'a str; 2]> {
        let fold: fn(&str) -> String = match self {
            Self::Linux => return None,
            Self::MacOs => |name| Files::compose(&name.to_uppercase().to_lowercase()).into(),
            Self::Windows => |name| name.chars().map(simple_uppercase).collect(),
        };
        let mut seen = HashMap::new();
        let same = names.clone().find_map(|name| Some([seen.insert(fold(name), name)?, name]));
        let file_above = |name: &'a str| {
            let mut folders = name.match_indices('/').map(|(end, _)| fold(&name[..end]));
            Some([*folders.find_map(|folder| seen.get(&folder))?, name])
        };
        same.or_else(|| names.clone().find_map(file_above))
    }
}

fn objection_of_windows(part: &str) -> Option<&'static str> {
    if part.contains(['\\', ':']) {
        Some("a backslash or a colon would make it another path")
    } else if part.contains(|c| c < ' ' || "<>\"|?*".contains(c)) {
        Some("Windows allows no control character and none of <>\"|?* in a name")
    } else if part.ends_with(['.', ' ']) {
        Some("Windows drops a dot or a space at the end of a name")
    } else {
        is_device(part).then_some("Windows takes it for a device")
    }
}

fn is_device(part: &str) -> bool {
    let stem = part.split('.').next().unwrap_or(part).trim_end_matches(' ').to_ascii_uppercase();
    let without_number = stem.strip_suffix(|c: char| c.is_ascii_digit() || "¹²³".contains(c));
    DEVICES.contains(&&*stem) || without_number.is_some_and(|s| NUMBERED_DEVICES.contains(&s))
}

/// NTFS maps one character to one, so `ß` stays apart from `ss`.
fn simple_uppercase(c: char) -> char {
    let mut upper = c.to_uppercase();
    if upper.len() == 1 { upper.next().unwrap_or(c) } else { c }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn windows_gets_no_name_that_leads_elsewhere() {
        #[rustfmt::skip]
        let bad = [
            r"..\up", r"\root", r"\\host\share", r"a\b", "C:", "C:/x", "C:x", "a.txt:stream",
            "CON", "con.txt", "a/NUL.tar.gz", "Aux /b", "aux .c", "COM1", "lpt9.log", "COM¹", "CONOUT$",
            "dot.", "space ", ".. /x", "a./b", "a?", "a*", "<a>", "a|b", "\"a\"", "a\nb",
        ];
        for name in bad {
            assert!(Rules::Windows.objection(name).is_some(), "{name}");
            assert_eq!([Rules::Linux, Rules::MacOs].map(|rules| rules.objection(name)), [None; 2]);
        }
        for name in
            [".git/config", "console", "a.con", "COM", "COM10", "nul-1.txt", " a", "日本.txt"]
        {
            assert_eq!(Rules::Windows.objection(name), None, "{name}");
        }
    }

    #[test]
    fn names_clash_as_on_each_usual_file_system() {
        let clashes = |names: [&str; 2]| {
            [Rules::Linux, Rules::MacOs, Rules::Windows].map(|rules| {
                rules.clash([names[0], "between", names[1]].into_iter()) == Some(names)
            })
        };
        assert_eq!(clashes(["README", "readme"]), [false, true, true]);
        assert_eq!(clashes(["Docs/Ä", "docs/ä"]), [false, true, true]);
        assert_eq!(clashes(["caf\u{e9}", "cafe\u{301}"]), [false, true, false]);
        assert_eq!(clashes(["maß", "MASS"]), [false, true, false]);
        assert_eq!(clashes(["Docs", "docs/a"]), [false, true, true]);
        assert_eq!(clashes(["Docs/a", "docs/b"]), [false; 3]);
    }
}
