//! `abpir-web-bind MODULE FOLDER` writes the module into the folder, with the JavaScript that loads
//! it. It is the one step of the `wasm-bindgen` command that abpir needs, and builds much sooner.

use std::{env, error::Error};

use wasm_bindgen_cli_support::Bindgen;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments = Vec::from_iter(env::args_os().skip(1));
    let [module, folder] = &arguments[..] else {
        return Err("usage: abpir-web-bind MODULE FOLDER".into());
    };
    Ok(Bindgen::new()
        .input_path(module)
        .out_name("core")
        .web(true)?
        .typescript(true)
        .omit_default_module_path(false)
        .remove_name_section(true)
        .remove_producers_section(true)
        .generate(folder)?)
}
