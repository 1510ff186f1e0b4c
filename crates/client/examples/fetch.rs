//! Lists a store and reads its last file privately into memory.
//!
//! ```text
//! cargo run -p abpir-client --example fetch -- 127.0.0.1:50051 127.0.0.1:50052
//! ```

use std::{env, error::Error, io::Read};

use abpir_client::{Client, Fetch, Server};

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let servers = env::args().skip(1).map(Server::new);
    let client =
        servers.fold(Client::builder(), |builder, server| builder.server(server)).build()?;

    let last = client.list().await?.items().last().ok_or("the store is empty")?;
    let download = client.fetch(&Fetch::new().ids([last.id()])).await?;
    for (item, mut reader) in download.files() {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes)?;
        println!("{}: {} verified bytes", item.name().escape_debug(), bytes.len());
    }
    let report = download.summary().report();
    println!("{} at rate {:.3}", report.scheme(), report.wire_rate());
    Ok(())
}
