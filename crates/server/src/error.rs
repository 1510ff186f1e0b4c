use std::{io, net::SocketAddr};

/// Why a server cannot run.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Error {
    #[error(
        "refusing to serve plaintext on {0}: whoever reads the links to all servers learns what a \
         client fetches. Give --tls-cert and --tls-key, or --insecure-plaintext if the network is \
         private or a proxy of yours adds TLS"
    )]
    Plaintext(SocketAddr),
    #[error(
        "refusing to be a shard on {0} that anyone can reach. Give --tls-cert, --tls-key and \
         --tls-client-ca, with an authority that vouches for your fronts alone"
    )]
    OpenShard(SocketAddr),
    #[error("\"{}\" in --shards {why}", abpir_store::Escaped(name))]
    ShardName { name: String, why: &'static str },
    #[error("cannot listen on {address}: {cause}; stop what uses it, or choose another address")]
    Listen { address: SocketAddr, cause: io::Error },
    #[error("a replica id must have 1 to {} bytes", abpir_proto::MAX_REPLICA_ID_BYTES)]
    ReplicaId,
    #[error("the operating system gives no random numbers")]
    Random(#[source] rand::rngs::SysError),
    #[error("cannot describe the service for reflection")]
    Reflection(#[from] tonic_reflection::server::Error),
}
