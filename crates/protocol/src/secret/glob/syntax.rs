//! Reading a glob. As in a shell, a bracket or a brace that is not closed stands for itself.

use std::iter;

/// What a backslash makes plain. Before anything else it stands for itself.
const SPECIAL: [char; 8] = ['*', '?', '[', ']', '{', '}', ',', '\\'];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::secret) enum Token {
    Plain(char),
    /// `*`: any run of characters, `/` included.
    Run,
    /// `?` or `[...]`: one of the ASCII characters with these bits, or of all others if `beyond`.
    One {
        ascii: u128,
        beyond: bool,
    },
    /// `[...]` with a character outside ASCII, which the matcher has no equal steps for.
    Unsupported,
    /// The `{`, `,` and `}` of a choice.
    Open,
    Or,
    Close,
}

const ANY: Token = Token::One { ascii: u128::MAX, beyond: true };

/// `**/` stands for any folders, or for none.
const ANY_FOLDERS: [Token; 5] =
    [Token::Open, Token::Or, Token::Run, Token::Plain('/'), Token::Close];

/// The tokens of `text`. Every `Open` has an `Or` and a `Close`.
pub(in crate::secret) fn tokens(text: &str) -> Vec<Token> {
    let mut tokens = Vec::new();
    // For each brace that is still open, where it and its commas are.
    let mut braces: Vec<(usize, Vec<usize>)> = Vec::new();
    let mut chars = text.chars();
    while let Some(next) = chars.next() {
        let (rest, at) = (chars.as_str(), tokens.len());
        let starts_a_part = matches!(tokens.last(), None | Some(Token::Plain('/')));
        tokens.push(Token::Plain(next));
        match next {
            '\\' if rest.starts_with(SPECIAL) => {
                tokens.splice(at.., chars.next().map(Token::Plain));
            }
            '*' if starts_a_part && rest.starts_with("*/") => {
                tokens.splice(at.., ANY_FOLDERS);
                chars = rest["*/".len()..].chars();
            }
            '*' => tokens[at] = Token::Run,
            '?' => tokens[at] = ANY,
            '[' if let Some((class, after)) = class(rest) => {
                (tokens[at], chars) = (class, after.chars());
            }
            '{' => braces.push((at, Vec::new())),
            ',' if let Some((_, commas)) = braces.last_mut() => commas.push(at),
            '}' if let Some((open, commas)) = braces.pop().filter(|brace| !brace.1.is_empty()) => {
                (tokens[open], tokens[at]) = (Token::Open, Token::Close);
                commas.into_iter().for_each(|comma| tokens[comma] = Token::Or);
            }
            _ => {}
        }
    }
    tokens
}

/// The text that `tokens` stand for, if they are all plain.
pub(in crate::secret) fn plain_text(tokens: &[Token]) -> Option<String> {
    let plain = |token: &Token| if let Token::Plain(char) = token { Some(*char) } else { None };
    tokens.iter().map(plain).collect()
}

/// The forms of `tokens` with one of their choices made, or `None` if they have no choice.
pub(super) fn choose(tokens: &[Token]) -> Option<impl Iterator<Item = Vec<Token>>> {
    let close = tokens.iter().position(|token| *token == Token::Close)?;
    let open = tokens[..close].iter().rposition(|token| *token == Token::Open)?;
    let options = tokens[open + 1..close].split(|token| *token == Token::Or);
    Some(options.map(move |option| [&tokens[..open], option, &tokens[close + 1..]].concat()))
}

/// The class whose `[` comes before `text`, and what follows its `]`.
fn class(text: &str) -> Option<(Token, &str)> {
    let is_negated = text.starts_with(['!', '^']);
    let text = &text[usize::from(is_negated)..];
    // A `]` that comes first is a member.
    let first = text.chars().next()?.len_utf8();
    let end = first + text[first..].find(']')?;
    let (mut members, after) = (&text.as_bytes()[..end], &text[end + 1..]);
    if !members.is_ascii() {
        return Some((Token::Unsupported, after));
    }
    let ranges = iter::from_fn(|| match *members {
        [low, b'-', high, ..] => members.split_off(..3).map(|_| low..=high),
        _ => members.split_off_first().map(|&only| only..=only),
    });
    let listed = ranges.flatten().fold(0, |bits, member| bits | 1 << member);
    let ascii = if is_negated { !listed } else { listed };
    Some((Token::One { ascii, beyond: is_negated }, after))
}
