//! The frames of gRPC-Web: a flag, a length in four bytes, and a message or the trailers.

use abpir_proto::MAX_MESSAGE_BYTES;
use abpir_protocol::{PeerError, clipped};
use bytes::{Buf, Bytes, BytesMut};
use percent_encoding::percent_decode_str;
use prost::Message;

const PREFIX_BYTES: usize = 5;
const MESSAGE: u8 = 0;
const TRAILERS: u8 = 0x80;

pub(crate) const GARBLED: PeerError = PeerError::Protocol("its gRPC-Web is garbled");

pub(crate) enum Frame {
    Message(Bytes),
    /// Trailers that say that all went well. Any others are an error.
    Success,
}

/// The bytes of a reply that have yet to make a whole frame.
#[derive(Default)]
pub(crate) struct Frames(BytesMut);

pub(crate) fn encode(message: &impl Message) -> Vec<u8> {
    let len = message.encoded_len();
    let mut frame = Vec::with_capacity(PREFIX_BYTES + len);
    frame.push(MESSAGE);
    frame.extend((len as u32).to_be_bytes());
    message.encode(&mut frame).expect("a vector grows as needed");
    frame
}

/// What the values of `grpc-status` and `grpc-message` say.
pub(crate) fn status(code: &str, message: &str) -> Result<(), PeerError> {
    let message = clipped(&percent_decode_str(message.trim()).decode_utf8_lossy());
    match code.trim().parse().map_err(|_| GARBLED)? {
        0 => Ok(()),
        code => Err(PeerError::from_status(code, message)),
    }
}

impl Frames {
    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The next frame, if all of it has come.
    pub(crate) fn next(&mut self) -> Result<Option<Frame>, PeerError> {
        let Some(&[flag, a, b, c, d]) = self.0.first_chunk() else { return Ok(None) };
        let len = u32::from_be_bytes([a, b, c, d]) as usize;
        if !matches!(flag, MESSAGE | TRAILERS) {
            return Err(GARBLED);
        } else if len > MAX_MESSAGE_BYTES {
            return Err(PeerError::Protocol("it sent a message over 1 MiB"));
        } else if self.0.len() < PREFIX_BYTES + len {
            return Ok(None);
        }
        self.0.advance(PREFIX_BYTES);
        let content = self.0.split_to(len).freeze();
        Ok(Some(match flag {
            MESSAGE => Frame::Message(content),
            _ => read_trailers(&String::from_utf8_lossy(&content)).map(|()| Frame::Success)?,
        }))
    }
}

fn read_trailers(trailers: &str) -> Result<(), PeerError> {
    let value = |name: &str| {
        let mut fields = trailers.lines().filter_map(|line| line.split_once(':'));
        fields.find(|field| field.0.eq_ignore_ascii_case(name)).map_or("", |field| field.1)
    };
    status(value("grpc-status"), value("grpc-message"))
}
