//! Each failure in words: the cause, and the way out.

use abpir_format::Escaped;
use abpir_planner::{Tolerance, Unfit};

use super::FetchError;
use crate::{
    problem::{PeerError, Problem, clipped},
    reason::Reason,
    settings::MOST_SURVEYED_BYTES,
    spelling::Spelling,
};

impl FetchError {
    /// The cause and the way out.
    pub fn describe(&self, spell: Spelling<'_>) -> String {
        const TWO_QUERIES: &str = "a server that gets two queries learns what you fetch";
        match self {
            Self::SameServer(first, second) => {
                format!("{first} and {second} are the same server, and {TWO_QUERIES}; list it once")
            }
            Self::SameId(first, second) => format!(
                "{first} and {second} report one replica id. Either they are the same server, and \
                 {TWO_QUERIES}: list it once. Or one poses as the other: with enough servers, a \
                 higher {} goes on without both",
                spell("byzantine")
            ),
            Self::Plan(error @ abpir_planner::Error::Unfit { reason: Unfit::Multiplies, .. }) => {
                format!("{error}; or drop {}", spell("addition_only"))
            }
            Self::Plan(error) => error.to_string(),
            Self::NotFiles => "the store holds records, not files; look them up with `get`".into(),
            Self::NotRecords => "the store holds files, not records; use `list` and `fetch`".into(),
            Self::Servers { problems, outvoted, listed, tolerance } => {
                let mut lines: Vec<_> = problems.iter().map(|p| p.spelt(spell)).collect();
                if *outvoted > 0 {
                    lines.push("The answers of the others disagree.".into());
                }
                lines.extend(way_out(problems, listed - outvoted, *tolerance, spell));
                lines.join("\n")
            }
            Self::Unverified => format!(
                "verification failed: a server sent wrong answers, and nothing was written. With \
                 enough servers, a higher {} corrects and names it",
                spell("byzantine")
            ),
            Self::Published(error) => {
                format!("the servers agree on a store that its publisher must fix: {error}")
            }
            Self::Id { text, files } => format!("{}; {}", bad_id(text), id_range(*files)),
            Self::Name(name) => {
                format!("the store has no file named \"{}\"; `list` shows the names", Escaped(name))
            }
            Self::Ambiguous { name, ids: [one, other] } => format!(
                "the files with the ids {one} and {other} are both named \"{}\", in other Unicode \
                 forms than was typed; choose with {}",
                Escaped(name),
                spell("ids")
            ),
            Self::NoMatch(path) => {
                format!(
                    "no file of the store matches \"{}\"; `list` shows the names",
                    clipped(path)
                )
            }
            Self::NeedsCover(path) => format!(
                "\"{}\" is a folder or a glob, and the number of its files could give it away. {}\n\
                 For one file of that very name, use {}.",
                clipped(path),
                hide_or_reveal(spell),
                spell("names")
            ),
            Self::Folder { name, files } => format!(
                "\"{}\" is a folder, and the number of its files ({files}) could give it away. {}",
                clipped(name),
                hide_or_reveal(spell)
            ),
            Self::TooManyMatches { most, asked } => format!(
                "{asked} files match, and {} alone takes {most}; give a {} that is large enough, \
                 or ask for fewer",
                spell("reveal_size"),
                spell("cover")
            ),
            Self::NotRevealed(asked) => format!(
                "{asked} files match, but {} has no effect while the servers disagree on the \
                 newest store or change it; give {} or {}, or try again",
                spell("reveal_size"),
                spell("cover"),
                spell("digest")
            ),
            Self::GlobsTooLong => {
                "the globs are too long: together, and with their braces written \
                 out, they may hold 255 bytes; shorten them, or name folders and files"
                    .into()
            }
            Self::GlobClass(glob) => format!(
                "\"{}\" has a character outside ASCII between [ and ]; write the choices as \
                 {{a,b}}, or use {} for a file of that very name",
                clipped(glob),
                spell("names")
            ),
            Self::Outdated(error) => format!(
                "{}\nThis is not the newest store of every server; {} insists on one.",
                error.describe(spell),
                spell("digest")
            ),
            Self::Repeats => "the request names the same files too often; give each once".into(),
            Self::Blocked(name) => format!(
                "something is in the place of \"{}\"; move it, or choose another {}",
                Escaped(name),
                spell("folder")
            ),
            Self::NotSingle(count) => {
                format!("{count} files were asked for, but {} takes only one", spell("single"))
            }
            Self::NoKeys => "no key was given".into(),
            Self::CoverTooSmall { cover, asked } => format!(
                "a cover of {cover} cannot hide a request for {asked}; raise {} or ask for fewer",
                spell("cover")
            ),
            Self::SizeAndHeld => format!(
                "{} and {} together would show the servers too much; drop one",
                spell("reveal_size"),
                spell("have")
            ),
            Self::TooLargeToCompare => format!(
                "the store is over {} GiB, which is too much to compare with local files; fetch \
                 from it without {}",
                MOST_SURVEYED_BYTES >> 30,
                spell("have")
            ),
            Self::Overlap => format!(
                "the store's files overlap, so it cannot be compared with local files; fetch from \
                 it without {}",
                spell("have")
            ),
            Self::Abandoned => "the call was given up".into(),
            Self::Changed(name) | Self::ChangedNear(name) => format!(
                "the local file \"{}\"{} changed while it was in use; try again when nothing else \
                 writes to its folder",
                Escaped(name),
                if let Self::ChangedNear(_) = self { ", or one stored beside it," } else { "" }
            ),
        }
    }
}

/// What to do when `problems` have stopped a fetch from `listed` servers.
fn way_out(
    problems: &[Problem],
    listed: usize,
    tolerance: Tolerance,
    spell: Spelling<'_>,
) -> Vec<String> {
    let mut lines = Vec::new();
    if problems.iter().any(|problem| matches!(problem.error, PeerError::OtherStore(_))) {
        lines.push(format!(
            "All servers must hold the same store, and the one pinned if {} is given. Wait until \
             their operators have updated, or get the newest digest from the publisher.",
            spell("digest")
        ));
    }
    for (reason, advice) in [
        (
            Reason::NotSigned,
            "Check {publisher}, and that the operators follow that key's releases.",
        ),
        (
            Reason::Expired,
            "Check this machine's clock. If it is right, the publisher or the operator is behind.",
        ),
        (
            Reason::OlderRelease,
            "Wait until its operator has updated. Its answers could be out of date.",
        ),
    ] {
        if problems.iter().any(|problem| problem.reason() == reason) {
            lines.push(advice.replace("{publisher}", &spell("publisher")));
        }
    }
    let (failed, left) = (problems.len(), listed - problems.len());
    let needed = tolerance.with_stragglers(0).servers_needed();
    let all_fail_at_tls = problems.iter().all(|problem| problem.reason() == Reason::Tls);
    if left >= needed && failed > tolerance.stragglers.into() {
        lines.push(format!(
            "To go on with the other {left}, give {} {failed} or list only those in {}.",
            spell("stragglers"),
            spell("servers")
        ));
    } else if lines.is_empty() && listed > 1 && left < needed && !all_fail_at_tls {
        lines.push(format!(
            "This fetch needs {needed} working servers; check {}, and that they run.",
            spell("servers")
        ));
    }
    lines
}

fn hide_or_reveal(spell: Spelling<'_>) -> String {
    format!(
        "Give {} with a round number of files to hide it among, or {} to let the servers learn \
         about how much you fetch.",
        spell("cover"),
        spell("reveal_size")
    )
}

fn bad_id(text: &str) -> String {
    match text {
        "" => "nothing was asked for".into(),
        _ => format!("\"{}\" is not an id or a range of ids in this store", clipped(text)),
    }
}

fn id_range(files: Option<usize>) -> String {
    files.map_or("ids count from 1".into(), |files| format!("valid ids are 1-{files}"))
}
