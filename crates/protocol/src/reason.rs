//! The causes of failure that a program can tell apart.

/// What went wrong, in more detail than an [`ErrorKind`](crate::ErrorKind) gives.
// The Python and JavaScript packages hand out its `Debug` text, which must therefore stay as it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// An address, a certificate, a key or a proxy is not one that can be used.
    BadSetting,
    /// The settings would let others read the queries.
    Plaintext,
    /// Two addresses lead to one server.
    SameServer,
    /// No scheme fits the settings, the store and the servers' limits.
    NoPlan,
    /// The request is empty, malformed or ambiguous.
    BadRequest,
    /// The request needs a cover, or a larger one.
    Cover,
    /// Files were asked of a store of records, or records of a store of files.
    WrongKindOfStore,
    /// The store has no such file.
    NoSuchFile,

    /// A server's name did not resolve, or it took no connection.
    Connect,
    /// The proxy could not be reached, or did not connect to a server.
    Proxy,
    /// A server and this client did not agree on TLS.
    Tls,
    /// Something in front of a server answered with this HTTP status, and not in gRPC.
    HttpStatus(u16),
    /// A server ended a call with this gRPC status.
    GrpcStatus(i32),
    /// A connection broke.
    Disconnected,
    /// A server was too slow.
    Timeout,
    /// A server says that it is not serving, or has lost its store.
    NotServing,
    /// A server holds another store than the others, or than the one that is pinned.
    OtherStore,
    /// A server sent something that the protocol does not allow, or that is too new for this client.
    Protocol,
    /// An answer, or the store itself, failed verification.
    WrongAnswer,

    /// Something is in the place of a file to be written.
    Exists,
    /// The disk has too little room.
    NoSpace,
    /// This machine failed to write a file or to give random numbers.
    Io,

    /// A server's store has no signature of the publisher's key.
    NotSigned,
    /// Its release has expired, by this machine's clock.
    Expired,
    /// Its release is older than one that this client has used.
    OlderRelease,

    /// A local file that the client counted as held has changed since.
    Changed,
}
