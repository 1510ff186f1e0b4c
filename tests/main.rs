//! The real binaries, over loopback.
//!
//! Tests that move gigabytes or need an emulator are ignored; `.ci/run` runs them.

mod any_size;
mod asking;
mod bad_clients;
mod bad_servers;
mod faults;
mod fetch;
mod folders;
mod health;
mod heavy;
mod held;
mod kept;
mod lists;
mod many;
mod mock;
mod operating;
mod privacy;
mod proxies;
mod records;
mod releases;
mod shards;
mod short;
mod steering;
mod support;
mod threshold;
mod tls;
mod tool;
mod trust;
mod unequal;
mod web;
