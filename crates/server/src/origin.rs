//! Where a page comes from.

use std::str::FromStr;

use hyper::Uri;

/// The pages that may call a server: those of one origin, or `*` for all.
#[derive(Clone, Debug)]
pub struct Origin(Option<String>);

/// The text is no [`Origin`].
#[derive(Debug, thiserror::Error)]
#[error(
    "write the page's scheme, host in ASCII and any port, such as https://example.org, with no \
     path; or * for every page"
)]
pub struct InvalidOrigin;

impl Origin {
    /// Whether it covers the value of an `Origin` header.
    pub(crate) fn admits(&self, header: &[u8]) -> bool {
        self.0.as_ref().is_none_or(|origin| origin.as_bytes() == header)
    }
}

impl FromStr for Origin {
    type Err = InvalidOrigin;

    fn from_str(text: &str) -> Result<Self, InvalidOrigin> {
        match text.trim() {
            "*" => Ok(Self(None)),
            text => as_a_browser_writes(text).map(Some).map(Self).ok_or(InvalidOrigin),
        }
    }
}

/// In lower case, and without a last slash or the scheme's usual port.
fn as_a_browser_writes(text: &str) -> Option<String> {
    let uri: Uri = text.to_ascii_lowercase().parse().ok()?;
    let (scheme, authority) = (uri.scheme_str()?, uri.authority()?);
    let is_bare = uri.path_and_query().is_none_or(|rest| rest == "/") && !text.contains(['*', '#']);
    let host =
        Some(authority.host()).filter(|host| is_bare && host.is_ascii() && !host.is_empty())?;
    let port: Option<u16> = match authority.as_str().strip_prefix(host)? {
        "" => None,
        rest => Some(rest.strip_prefix(':')?.parse().ok()?),
    };
    Some(match (scheme, port) {
        (_, None) | ("http", Some(80)) | ("https", Some(443)) => format!("{scheme}://{host}"),
        (_, Some(port)) => format!("{scheme}://{host}:{port}"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admits(typed: &str, header: &str) -> bool {
        typed.parse::<Origin>().unwrap().admits(header.as_bytes())
    }

    #[test]
    fn an_origin_admits_itself_however_it_was_typed_and_no_other() {
        for typed in ["https://a.example", " HTTPS://A.example/ ", "https://a.example:443", "*"] {
            assert!(admits(typed, "https://a.example"), "{typed}");
        }
        assert!(admits("http://[::1]:8080", "http://[::1]:8080"));
        assert!(admits("chrome-extension://abcdef", "chrome-extension://abcdef"));
        for other in ["http://a.example", "https://a.example:1", "https://a.example.org", "null"] {
            assert!(!admits("https://a.example", other), "{other}");
        }
    }

    #[test]
    fn what_no_browser_would_send_is_refused() {
        #[rustfmt::skip]
        let bad = [
            "", "null", "a.example", "a.example:80", "https://", "https://a.example/page", "https://a?b",
            "https://a#b", "https://u@a", "https://*.a.example", "https://a:x", "https://ä.example",
        ];
        for typed in bad {
            assert!(typed.parse::<Origin>().is_err(), "{typed}");
        }
    }
}
