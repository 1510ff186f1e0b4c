//! Generates the gRPC code with protox, so that no system `protoc` is needed.

use std::{env, error::Error, fs, path::Path};

use prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=abpir");
    let descriptors = protox::compile(["abpir/v1/abpir.proto"], ["."])?;
    fs::write(
        Path::new(&env::var("OUT_DIR")?).join("descriptors.bin"),
        descriptors.encode_to_vec(),
    )?;
    let grpc = env::var_os("CARGO_FEATURE_GRPC").is_some();
    tonic_prost_build::configure()
        .build_client(grpc)
        .build_server(grpc)
        .bytes(".")
        .skip_debug([".abpir.v1.QueryChunk", ".abpir.v1.Chunk"])
        .compile_fds(descriptors)?;
    Ok(())
}
