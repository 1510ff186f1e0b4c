//! One request to one server: from the pieces of its HTTP reply to the events of a session.

use abpir_proto::v1::{Chunk, Info};
use abpir_protocol::{Detail, PeerError, PeerEvent, Reason};
use prost::Message;

use crate::frames::{self, Frame, Frames, GARBLED};

/// What a script can read of a reply before its body.
pub(crate) struct Head {
    /// It is 0 for a redirect.
    pub(crate) status: u16,
    pub(crate) content_type: Option<String>,
    pub(crate) grpc_status: Option<String>,
    pub(crate) grpc_message: Option<String>,
}

pub(crate) struct Exchange {
    reply: Reply,
    frames: Frames,
    has_head: bool,
    has_succeeded: bool,
    has_ended: bool,
    failure: Option<PeerError>,
}

pub(crate) enum Reply {
    /// One message, which counts once the call has ended well.
    Info(Option<Info>),
    Chunks,
}

impl Exchange {
    pub(crate) fn new(reply: Reply) -> Self {
        let (frames, has_head, has_succeeded, has_ended, failure) = Default::default();
        Self { reply, frames, has_head, has_succeeded, has_ended, failure }
    }

    /// A gRPC status counts whatever the HTTP status is.
    pub(crate) fn on_head(&mut self, head: Head) {
        let is_grpc = head.content_type.is_some_and(|t| t.starts_with("application/grpc-web"));
        self.has_head = true;
        self.failure = match (head.grpc_status, head.status) {
            (Some(code), _) => {
                self.has_succeeded = true;
                frames::status(&code, &head.grpc_message.unwrap_or_default()).err()
            }
            (None, 200) if is_grpc => None,
            (None, 0) => Some(PeerError::Refused(
                Detail::new(Reason::Protocol, "it redirects, and abpir never follows")
                    .advise("check the address"),
            )),
            (None, status) => Some(PeerError::from_http(status)),
        };
    }

    pub(crate) fn on_bytes(&mut self, bytes: &[u8]) {
        self.frames.push(bytes);
    }

    pub(crate) fn on_end(&mut self) {
        self.has_ended = true;
    }

    /// A browser tells a script that a request has failed, and never why.
    pub(crate) fn on_failure(&mut self) {
        let no_reply = Detail::new(Reason::Connect, "no reply came that this page may read")
            .advise(
                "check that the server runs, that its --allow-origin lists this page's origin, and \
             that the browser trusts its certificate",
            );
        self.failure = Some(if self.has_head { cut_off() } else { PeerError::Dropped(no_reply) });
    }

    /// What ends the action under way, or `None` if more must be read first.
    pub(crate) fn next_event(&mut self) -> Option<PeerEvent> {
        let event = self.failure.take().map_or_else(|| self.read(), Err);
        event.unwrap_or_else(|error| Some(PeerEvent::Failed(error)))
    }

    fn read(&mut self) -> Result<Option<PeerEvent>, PeerError> {
        while !self.has_succeeded {
            match (self.frames.next()?, &mut self.reply) {
                (None, _) if self.has_ended => return Err(cut_off()),
                (None, _) => return Ok(None),
                (Some(Frame::Success), _) => self.has_succeeded = true,
                (Some(Frame::Message(message)), Reply::Chunks) => {
                    let chunk = Chunk::decode(message).map_err(|_| GARBLED)?;
                    // An empty one only shows that the server is at work, as all bytes do.
                    if !chunk.data.is_empty() {
                        return Ok(Some(PeerEvent::Data(chunk.data)));
                    }
                }
                (Some(Frame::Message(message)), Reply::Info(info @ None)) => {
                    *info = Some(Info::decode(message).map_err(|_| GARBLED)?);
                }
                (Some(Frame::Message(_)), Reply::Info(Some(_))) => return Err(GARBLED),
            }
        }
        // The body is read to its end, or the browser could not use its connection again.
        match &mut self.reply {
            _ if !self.frames.is_empty() => Err(GARBLED),
            _ if !self.has_ended => Ok(None),
            Reply::Info(info) => info.take().map(PeerEvent::Info).map(Some).ok_or(GARBLED),
            Reply::Chunks => Ok(Some(PeerEvent::End)),
        }
    }
}

fn cut_off() -> PeerError {
    let detail = Detail::new(Reason::Disconnected, "the reply was cut off");
    PeerError::Dropped(detail.advise("it may be full or restarting, so try again"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frames::encode;

    fn trailers(text: &str) -> Vec<u8> {
        [&[0x80][..], &(text.len() as u32).to_be_bytes(), text.as_bytes()].concat()
    }

    fn chunk(data: &[u8]) -> Vec<u8> {
        encode(&Chunk { data: data.to_vec().into() })
    }

    fn head(status: u16, content_type: &str, grpc_status: Option<&str>) -> Head {
        let (content_type, grpc_status) = (Some(content_type.into()), grpc_status.map(Into::into));
        Head { status, content_type, grpc_status, grpc_message: None }
    }

    /// The data of a reply whose `body` comes in pieces of `size`, and how it ends.
    fn read(reply: Reply, head: Head, body: &[u8], size: usize) -> (Vec<u8>, String) {
        let (mut exchange, mut pieces, mut data) =
            (Exchange::new(reply), body.chunks(size), vec![]);
        exchange.on_head(head);
        loop {
            match exchange.next_event() {
                None => match pieces.next() {
                    Some(piece) => exchange.on_bytes(piece),
                    None => exchange.on_end(),
                },
                Some(PeerEvent::Data(bytes)) => data.extend(bytes),
                Some(PeerEvent::Info(info)) => return (data, info.replica_id),
                Some(PeerEvent::Failed(error)) => return (data, error.to_string()),
                Some(_) => return (data, "end".into()),
            }
        }
    }

    fn grpc() -> Head {
        head(200, "application/grpc-web+proto", None)
    }

    #[test]
    fn a_reply_in_any_pieces_gives_its_data_and_its_status() {
        let chunks = [chunk(b"one"), chunk(b""), chunk(b"two")].concat();
        for (last, end) in [
            ("grpc-status:0\r\n", "end"),
            ("Grpc-Message: a%0Ab\r\nGrpc-Status: 15", r"has lost its store: a\nb"),
        ] {
            let body = [chunks.clone(), trailers(last)].concat();
            for size in 1..=body.len() {
                assert_eq!(
                    read(Reply::Chunks, grpc(), &body, size),
                    (b"onetwo".into(), end.into())
                );
            }
        }
    }

    #[test]
    fn a_reply_that_ends_anywhere_before_its_status_was_cut_off() {
        let body = [chunk(b"data"), trailers("grpc-status:0")].concat();
        for len in 0..body.len() {
            assert!(read(Reply::Chunks, grpc(), &body[..len], 3).1.contains("cut off"), "{len}");
        }
    }

    #[test]
    fn what_is_garbled_or_too_large_is_refused_at_once() {
        let success = trailers("grpc-status:0");
        for body in [
            vec![0, 255, 255, 255, 255],
            vec![1, 0, 0, 0, 9],
            vec![0, 0, 0, 0, 2, b'\n', 5],
            trailers("grpc-message:none"),
            [success.clone(), chunk(b"more")].concat(),
        ] {
            assert!(read(Reply::Chunks, grpc(), &body, 64).1.starts_with("broke the protocol"));
        }
        let info = encode(&Info { replica_id: "id".into(), ..Info::default() });
        let ends = [0, 1, 2].map(|count| {
            read(Reply::Info(None), grpc(), &[info.repeat(count), success.clone()].concat(), 4).1
        });
        assert_eq!(ends, [GARBLED.to_string(), "id".into(), GARBLED.to_string()]);
    }

    #[test]
    fn a_head_that_is_no_reply_says_what_it_is() {
        for (head, says) in [
            (head(200, "text/html", None), "a web server"),
            (head(0, "", None), "redirects"),
            (head(502, "application/grpc-web", None), "HTTP 502"),
            (head(502, "text/html", Some("8")), "busy"),
        ] {
            assert!(read(Reply::Chunks, head, &chunk(b"x"), 64).1.contains(says), "{says}");
        }
    }
}
