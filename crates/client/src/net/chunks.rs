//! The data of a streamed reply, without tonic's copy of it.
//!
//! Tonic copies every gRPC message into a buffer of its own. So a plainly encoded [`Chunk`] is
//! taken out of the HTTP/2 frames before that, and tonic gets an empty one for each piece. From the
//! first message that is anything else, or whose prefix two frames share, tonic gets all. That is
//! slower and no less right. Reading the status is always its work.

use std::{
    mem,
    pin::Pin,
    sync::mpsc::{self, Receiver, Sender},
    task::{Context, Poll, ready},
};

use abpir_proto::{
    CHUNK_BYTES, MAX_MESSAGE_BYTES,
    v1::{Chunk, pir_client::PirClient},
};
use bytes::{Buf, Bytes};
use http_body::Frame;
use tonic::{Status, Streaming, body::Body, codegen::http};
use tower::{ServiceExt, util::BoxService};

/// A gRPC message of no bytes.
const EMPTY: Bytes = Bytes::from_static(&[0; 5]);

pub(super) type Rpc = PirClient<Transport>;
pub(super) type Transport = BoxService<http::Request<Body>, http::Response<Body>, Status>;

pub(super) struct Chunks {
    stream: Streaming<Chunk>,
    lifted: Receiver<Bytes>,
}

impl Chunks {
    /// A client for one call over `transport`, and where the data of its reply will arrive.
    pub(super) fn rpc(transport: Transport) -> (Rpc, Receiver<Bytes>) {
        let (sender, lifted) = mpsc::channel();
        let lift = move |response: http::Response<Body>| {
            response.map(|body| Body::new(Lift { body, rest: Bytes::new(), left: Some(0), sender }))
        };
        let rpc = PirClient::new(transport.map_response(lift).boxed());
        (rpc.max_decoding_message_size(MAX_MESSAGE_BYTES), lifted)
    }

    /// The reply to a call that was made with [`rpc`](Self::rpc).
    pub(super) fn new(reply: tonic::Response<Streaming<Chunk>>, lifted: Receiver<Bytes>) -> Self {
        Self { stream: reply.into_inner(), lifted }
    }

    /// The next bytes, perhaps none, or `None` at the end. Dropping the future loses nothing.
    pub(super) async fn next(&mut self) -> Result<Option<Bytes>, Status> {
        let chunk = self.stream.message().await?;
        Ok(chunk.map(|chunk| self.lifted.try_recv().unwrap_or(chunk.data)))
    }
}

/// The body that tonic reads.
struct Lift {
    body: Body,
    /// What is left of the last frame.
    rest: Bytes,
    /// The data that the current chunk has yet to bring; `None` once tonic gets all.
    left: Option<usize>,
    sender: Sender<Bytes>,
}

impl http_body::Body for Lift {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let this = &mut *self;
        if this.rest.is_empty() {
            match ready!(Pin::new(&mut this.body).poll_frame(cx)) {
                Some(Ok(frame)) if frame.is_data() => {
                    this.rest = frame.into_data().unwrap_or_default();
                    if this.rest.is_empty() {
                        return Poll::Ready(Some(Ok(Frame::data(Bytes::new()))));
                    }
                }
                Some(Ok(_)) | None if this.left.is_some_and(|left| left > 0) => {
                    return Poll::Ready(Some(Err(Status::internal("it ended inside a chunk"))));
                }
                other => return Poll::Ready(other),
            }
        }
        if this.left == Some(0) {
            this.left = skip_prefix(&mut this.rest);
        }
        let Some(left) = &mut this.left else {
            return Poll::Ready(Some(Ok(Frame::data(mem::take(&mut this.rest)))));
        };
        let piece = this.rest.split_to(this.rest.len().min(*left));
        *left -= piece.len();
        // It fails only if nobody reads on.
        let _ = this.sender.send(piece);
        Poll::Ready(Some(Ok(Frame::data(EMPTY))))
    }
}

/// If `bytes` start a message that is a chunk's data and nothing else, skips to that data and
/// returns its length.
fn skip_prefix(bytes: &mut Bytes) -> Option<usize> {
    let (&[0, a, b, c, d], mut rest) = bytes.split_first_chunk()? else { return None };
    let (message, mut data) = (u32::from_be_bytes([a, b, c, d]) as usize, 0);
    if message > 0 {
        // Field 1, with a length.
        rest = rest.strip_prefix(&[1 << 3 | 2])?;
        data = prost::decode_length_delimiter(&mut rest).ok().filter(|&len| len <= CHUNK_BYTES)?;
    }
    let prefix = bytes.len() - rest.len();
    if prefix + data != EMPTY.len() + message {
        return None;
    }
    bytes.advance(prefix);
    Some(data)
}

#[cfg(test)]
mod tests {
    use std::{convert::Infallible, future};

    use abpir_proto::v1::GetCatalogRequest;
    use futures_util::stream;
    use http_body_util::StreamBody;
    use prost::Message;
    use tonic::Code;

    use super::*;

    fn framed(message: &[u8]) -> Vec<u8> {
        [&[0][..], &(message.len() as u32).to_be_bytes(), message].concat()
    }

    fn chunk(data: &[u8]) -> Vec<u8> {
        framed(&Chunk { data: data.to_vec().into() }.encode_to_vec())
    }

    /// The pieces read from a reply of these frames, and how it ends.
    async fn read(frames: Vec<Bytes>, end: Code) -> (Vec<Bytes>, Code) {
        let mut trailers = http::HeaderMap::new();
        Status::new(end, "").add_header(&mut trailers).unwrap();
        let server = tower::service_fn(move |_| {
            let frames = frames.clone().into_iter().map(Frame::data);
            let frames = frames.chain([Frame::trailers(trailers.clone())]).map(Ok::<_, Infallible>);
            future::ready(Ok(http::Response::new(Body::new(StreamBody::new(stream::iter(frames))))))
        });
        let (mut rpc, lifted) = Chunks::rpc(server.boxed());
        let reply = rpc.get_catalog(GetCatalogRequest::default()).await.unwrap();
        let (mut chunks, mut pieces) = (Chunks::new(reply, lifted), vec![]);
        loop {
            match chunks.next().await {
                Ok(Some(piece)) => pieces.push(piece),
                Ok(None) => return (pieces, Code::Ok),
                Err(status) => return (pieces, status.code()),
            }
        }
    }

    #[tokio::test]
    async fn plain_chunks_are_not_copied() {
        let frame = Bytes::from([chunk(b"a"), chunk(b""), chunk(&vec![7; CHUNK_BYTES])].concat());
        let (pieces, _) = read(vec![frame.clone()], Code::Ok).await;
        assert_eq!(pieces.iter().map(Bytes::len).collect::<Vec<_>>(), [1, 0, CHUNK_BYTES]);
        assert_eq!(pieces[2].as_ptr_range().end, frame.as_ptr_range().end);
    }

    #[tokio::test]
    async fn any_encoding_in_any_frames_gives_the_data_and_the_status() {
        let long: Vec<u8> = (0..200).collect();
        // Plain; with a field of a later version after or before; repeated; with a padded length.
        for x in [
            &b"\n\x01x"[..],
            b"\n\x01x\x10\x01",
            b"\x10\x01\n\x01x",
            b"\n\x01y\n\x01x",
            b"\n\x81\0x",
        ] {
            let wire = Bytes::from([chunk(&long), chunk(b""), framed(x), chunk(b"end")].concat());
            for (size, end) in (1..=wire.len()).zip([Code::Ok, Code::DataLoss].into_iter().cycle())
            {
                let frames = wire.chunks(size).flat_map(|f| [wire.slice_ref(f), Bytes::new()]);
                let (pieces, ended) = read(frames.collect(), end).await;
                assert_eq!((pieces.concat(), ended), ([&long[..], b"xend"].concat(), end));
            }
        }
    }

    #[tokio::test]
    async fn an_end_inside_a_chunk_is_a_broken_stream_whatever_its_status() {
        let whole = Bytes::from(chunk(b"some data"));
        for len in 1..whole.len() {
            for end in [Code::Ok, Code::DataLoss] {
                assert_eq!(read(vec![whole.slice(..len)], end).await.1, Code::Internal, "{len}");
            }
        }
    }

    #[tokio::test]
    async fn what_is_garbled_or_too_large_is_refused() {
        for (bad, code) in [
            (chunk(&vec![0; 2 * CHUNK_BYTES]), Code::OutOfRange),
            (framed(b"\n\x05x"), Code::Internal),
            ([&[1], &chunk(b"x")[1..]].concat(), Code::Internal),
        ] {
            let frame = [chunk(b"good"), bad].concat().into();
            assert_eq!(read(vec![frame], Code::Ok).await, (vec!["good".into()], code));
        }
    }
}
