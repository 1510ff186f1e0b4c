//! Looks up each line of stdin privately, on connections that stay open.
//!
//! ```text
//! cargo run -p abpir-client --example lookup -- 127.0.0.1:50051 127.0.0.1:50052
//! ```

use std::{env, error::Error, io};

use abpir_client::{Client, ClientBuilder, Server};

fn main() -> Result<(), Box<dyn Error>> {
    let servers = env::args().skip(1).map(Server::new);
    let builder = servers.fold(Client::builder(), ClientBuilder::server);
    // From here on the servers can tell that the lookups come from one client.
    let client = builder.build_blocking()?.connect()?;

    for key in io::stdin().lines() {
        let key = key?;
        let is_listed = client.get([&key])?.records()[0].is_some();
        println!("{}: {}", key.escape_debug(), if is_listed { "listed" } else { "absent" });
    }
    Ok(())
}
