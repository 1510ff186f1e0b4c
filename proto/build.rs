//! Generates the gRPC code with protox, so that no system `protoc` is needed.

use std::{env, error::Error, fs, path::Path};

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=abpir");
    let public = protox::compile(["abpir/v1/abpir.proto"], ["."])?;
    fs::write(Path::new(&env::var("OUT_DIR")?).join("descriptors.bin"), public.encode_to_vec())?;
    let mut descriptors =
        protox::compile(["abpir/v1/abpir.proto", "abpir/shard/shard.proto"], ["."])?;

    // On the wire, one request is a stream of one. Taken as such, it is read only once the server has
    // found room for the call, and under its limit on slowness.
    let services = descriptors.file.iter_mut().flat_map(|file| &mut file.service);
    for method in services.flat_map(|service| &mut service.method) {
        if method.name() == "AnswerWhole" {
            method.client_streaming = Some(true);
        }
    }
    let grpc = env::var_os("CARGO_FEATURE_GRPC").is_some();
    tonic_prost_build::configure()
        .build_client(grpc)
        .build_server(grpc)
        .bytes(".")
        .skip_debug([".abpir.v1.QueryChunk", ".abpir.v1.WholeQuery", ".abpir.v1.Chunk"])
        .compile_fds(descriptors)?;
    Ok(())
}
